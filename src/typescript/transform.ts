import { pathToFileURL } from 'node:url';
import {
  type JsxOptions,
  type OxcError,
  type SourceMap,
  type TransformOptions,
  transformSync,
} from 'oxc-transform';
import { checkDecorators } from './decorators.js';
import { correctMetadata, withInlinedTypes } from './metadata.js';
import { type ProjectSettings, settingsOf } from './tsconfig.js';
import { inlineTypeAliases } from './type-aliases.js';

/** The oldest Node that we support. Newer syntax, such as `using`, is rewritten for it. */
const TARGET = 'node20.19';

/** The variables that CommonJS gives a module, and that an ES module lacks. */
const COMMONJS_NAMES = ['require', 'module', 'exports', '__filename', '__dirname'];

/** For these targets, TypeScript assigns a class's fields instead of defining them. */
const ASSIGNING_TARGET = /^es([356]|201\d|202[01])$/i;

/** The old syntax for import attributes, which Node 22 removed. */
const ASSERTION = /^((?:import|export) .*") assert \{(?= type: "json" \};$)/gm;

/** Turns TypeScript and JSX into JavaScript. Imports and exports stay as they are written. */
export function transform(file: string, source: string): { code: string; map?: SourceMap } {
  const { options, folder } = settingsOf(file);
  const assignsFields = !(options.useDefineForClassFields ?? !ASSIGNING_TARGET.test(options.target ?? ''));
  const name = file.replace(/\.[cm](tsx?)$/, '.$1');
  const settings: TransformOptions = {
    sourceType: 'unambiguous',
    target: TARGET,
    sourcemap: true,
    jsx: jsxOptions(source, options),
    decorator: {
      legacy: true,
      emitDecoratorMetadata: options.emitDecoratorMetadata ?? true,
      strictNullChecks: options.strictNullChecks ?? options.strict ?? folder === undefined,
    },
    assumptions: { setPublicClassFields: assignsFields },
    typescript: {
      removeClassFieldsWithoutInitializer: assignsFields,
      onlyRemoveTypeImports: options.verbatimModuleSyntax ?? options.preserveValueImports,
    },
    define: source.includes('import.meta.env') ? { 'import.meta.env': 'process.env' } : undefined,
  };
  const { code, map, errors, helpersUsed } = transformSync(name, source, settings);
  // Types are not checked, so an error with a TypeScript code is ignored unless there is no output.
  const syntaxError = errors.find((error) => code === '' || !/\bTS\(\d+\)/.test(error.codeframe ?? ''));
  if (syntaxError) throw new SyntaxError(`${syntaxError.message} (${locationOf(syntaxError, file, source)})`);

  let output = code.replace(ASSERTION, '$1 with {');
  if ('decorateMetadata' in helpersUsed) {
    const inlined = options.emitDecoratorMetadata ? inlineTypeAliases(file, source) : source;
    if (inlined !== source) output = withInlinedTypes(output, transformSync(name, inlined, settings).code);
    output = correctMetadata(output, file);
  }
  if (!options.experimentalDecorators)
    output = checkDecorators(file, source, output, 'decorate' in helpersUsed);
  return {
    code: output,
    map: map && { ...map, sources: [pathToFileURL(file).href], sourcesContent: undefined },
  };
}

function jsxOptions(source: string, options: ProjectSettings['options']): JsxOptions {
  const { jsx, jsxFactory, jsxFragmentFactory, jsxImportSource } = options;
  const isClassic = jsx?.startsWith('react')
    ? jsx === 'react'
    : !jsxImportSource && (jsxFactory !== undefined || /\bReact\b(?!\.)/.test(source));
  return isClassic || /@jsx\s/.test(source)
    ? { runtime: 'classic', pragma: jsxFactory, pragmaFrag: jsxFragmentFactory }
    : { runtime: 'automatic', importSource: jsxImportSource };
}

/** The location of a JavaScript module's first syntax error. */
export function locateSyntaxError(file: string, source: string): string | undefined {
  const { errors } = transformSync(file, source, { lang: 'js', sourceType: 'module', target: TARGET });
  const syntaxError = errors.find((error) => error.severity === 'Error');
  return syntaxError && locationOf(syntaxError, file, source);
}

function locationOf({ labels }: OxcError, file: string, source: string): string {
  // Offsets are in bytes. With two labels, the later one is the error and the earlier one is what it conflicts with.
  const offset = Math.max(0, ...labels.map((label) => label.start));
  const lines = Buffer.from(source).toString('utf8', 0, offset).split('\n');
  return `${file}:${lines.length}:${lines[lines.length - 1].length + 1}`;
}

/** The CommonJS variables that the code uses without declaring them. */
export function commonJsNamesIn(code: string): string[] {
  const mentioned = COMMONJS_NAMES.filter((name) => new RegExp(`(?<![\\w$]|[^.]\\.)${name}\\b`).test(code));
  if (mentioned.length === 0) return [];
  const define = Object.fromEntries(mentioned.map((name) => [name, `$undeclared_${name}`]));
  const marked = transformSync('module.js', code, { sourceType: 'module', define }).code;
  return mentioned.filter((name) => marked.includes(define[name]));
}
