import { pathToFileURL } from 'node:url';
import { type JsxOptions, type OxcError, type SourceMap, transformSync } from 'oxc-transform';
import { refuseStandardDecorators } from './decorators.js';
import { type Settings, settingsOf } from './tsconfig.js';

/** The oldest Node that we support. Newer syntax, such as `using`, is rewritten for it. */
const TARGET = 'node20.19';

/** The names that CommonJS gives a module, and that an ES module lacks. */
const COMMONJS_NAMES = ['require', 'module', 'exports', '__filename', '__dirname'];

/** For these targets, TypeScript assigns a class's fields instead of defining them. */
const ASSIGNING_TARGET = /^es([356]|201\d|202[01])$/i;

/** The first spelling of import attributes, which Node 22 has dropped. */
const ASSERTION = /^((?:import|export) .*") assert \{(?= type: "json" \};$)/gm;

/** `typeof Type === "undefined"` in a decorator's metadata. */
const METADATA_CHECK = /typeof ([\w$.]+) === "undefined"(?= \? Object : )/g;

/** Turns TypeScript and JSX into JavaScript. Imports and exports stay as they are written. */
export function transform(file: string, source: string): { code: string; map?: SourceMap } {
  const { options } = settingsOf(file);
  const assignsFields = !(options.useDefineForClassFields ?? !ASSIGNING_TARGET.test(options.target ?? ''));
  const { code, map, errors, helpersUsed } = transformSync(file.replace(/\.[cm](tsx?)$/, '.$1'), source, {
    sourceType: 'unambiguous',
    target: TARGET,
    sourcemap: true,
    jsx: jsxOptions(source, options),
    decorator: { legacy: true, emitDecoratorMetadata: options.emitDecoratorMetadata ?? true },
    assumptions: { setPublicClassFields: assignsFields },
    typescript: { removeClassFieldsWithoutInitializer: assignsFields },
    define: source.includes('import.meta.env') ? { 'import.meta.env': 'process.env' } : undefined,
  });
  // Types are not checked, so a complaint with a TypeScript code counts only if it left nothing to run.
  const fault = errors.find((error) => code === '' || !/\bTS\(\d+\)/.test(error.codeframe ?? ''));
  if (fault) throw new SyntaxError(`${fault.message} (${placeOf(fault, file, source)})`);

  // In a cycle of imports, a class may be named as a type before it exists, and then even `typeof` throws.
  const guarded = '(() => { try { return $& } catch { return true } })()';
  let mended = 'decorateMetadata' in helpersUsed ? code.replace(METADATA_CHECK, guarded) : code;
  mended = mended.replace(ASSERTION, '$1 with {');
  if (!options.experimentalDecorators)
    mended = refuseStandardDecorators(file, source, mended, 'decorate' in helpersUsed);
  return {
    code: mended,
    map: map && { ...map, sources: [pathToFileURL(file).href], sourcesContent: undefined },
  };
}

function jsxOptions(source: string, options: Settings['options']): JsxOptions {
  const { jsx, jsxFactory, jsxFragmentFactory, jsxImportSource } = options;
  const isClassic = jsx?.startsWith('react')
    ? jsx === 'react'
    : !jsxImportSource && (jsxFactory !== undefined || /\bReact\b(?!\.)/.test(source));
  return isClassic || /@jsx\s/.test(source)
    ? { runtime: 'classic', pragma: jsxFactory, pragmaFrag: jsxFragmentFactory }
    : { runtime: 'automatic', importSource: jsxImportSource };
}

/** Where a JavaScript module's first syntax error is. */
export function placeOfSyntaxError(file: string, source: string): string | undefined {
  const { errors } = transformSync(file, source, { lang: 'js', sourceType: 'module', target: TARGET });
  const fault = errors.find((error) => error.severity === 'Error');
  return fault && placeOf(fault, file, source);
}

function placeOf({ labels }: OxcError, file: string, source: string): string {
  // A label counts bytes. Of two, the later is the fault, and the earlier what it conflicts with.
  const offset = Math.max(0, ...labels.map((label) => label.start));
  const lines = Buffer.from(source).toString('utf8', 0, offset).split('\n');
  return `${file}:${lines.length}:${lines[lines.length - 1].length + 1}`;
}

/** The names of CommonJS that some JavaScript uses without declaring them. */
export function commonJsNamesIn(code: string): string[] {
  const mentioned = COMMONJS_NAMES.filter((name) => new RegExp(`(?<![\\w$]|[^.]\\.)${name}\\b`).test(code));
  if (mentioned.length === 0) return [];
  const define = Object.fromEntries(mentioned.map((name) => [name, `$undeclared_${name}`]));
  const marked = transformSync('module.js', code, { sourceType: 'module', define }).code;
  return mentioned.filter((name) => marked.includes(define[name]));
}
