import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { type Export, type Import, parse, type StaticImport } from 'es-module-lexer';
import { getPackageScope } from 'exsolve';
import type { SourceMap } from 'oxc-transform';
import { EXTENSIONS, resolveFile } from './resolve.js';
import { commonJsNamesIn, locateSyntaxError, transform } from './transform.js';
import { isInstalled } from './tsconfig.js';

/** A file as JavaScript, and what it imports and exports. */
export interface SourceFile {
  readonly file: string;
  readonly code: string;
  readonly map?: SourceMap;
  /** The same for `import` and `require`, so that the file runs only once. JSON and addons count as CommonJS. */
  readonly format: 'module' | 'commonjs';
  /** Whether it is JavaScript that Node itself would load in this format. Such a file is not compiled. */
  readonly isNative: boolean;
  /** Whether Node gets its code from the loader instead of from the disk. */
  readonly isRewritten: boolean;
  readonly imports: readonly Import[];
  readonly exports: readonly Export[];
  /** The CommonJS variables, such as `require`, that this ES module uses. */
  readonly commonJsNames: readonly string[];
}

const sources = new Map<string, SourceFile>();

export function sourceOf(location: string): SourceFile {
  const file = location.startsWith('file:') ? fileURLToPath(location) : location;
  const source = sources.get(file) ?? read(file);
  sources.set(file, source);
  return source;
}

export function needsCompiling(file: string): boolean {
  return /\.([cm]?tsx?|jsx)$/.test(file);
}

export function isStatic(entry: Import): entry is StaticImport {
  return entry.type === 'static' || entry.type === 'reexport-star';
}

/** The files that a source imports statically. */
export function dependenciesOf({ file, imports }: SourceFile): string[] {
  return imports.filter(isStatic).flatMap(({ specifier }) => resolveFile(specifier, file) ?? []);
}

/** Whether the file uses `module.exports`, whose names are known only after it has run. */
export function hasCommonJsExports({ format, commonJsNames }: SourceFile): boolean {
  return format === 'commonjs' || commonJsNames.includes('module') || commonJsNames.includes('exports');
}

function read(file: string): SourceFile {
  const extension = extname(file);
  const commonJs = {
    file,
    code: '',
    format: 'commonjs',
    imports: [],
    exports: [],
    commonJsNames: [],
  } as const;
  const untouched = { ...commonJs, isNative: true, isRewritten: false };
  const isCompiled = needsCompiling(file);
  if (extension === '.cjs' || !(isCompiled || EXTENSIONS.includes(extension))) return untouched;

  const text = readFileSync(file, 'utf8')
    .replace(/^\uFEFF/, '')
    .replace(/^#!/, '//');
  const isNative = extension === '.mjs' || (extension === '.js' && getPackageScope(file)?.type === 'module');
  if (!isCompiled && !isNative && isScript(text)) return untouched;

  const { code, map } = isNative ? { code: text, map: undefined } : transform(file, text);
  // Oxc appends `export {}` to a file when it has removed every import.
  const script = code.replace(/^export \{\};\n$/m, '');
  if (!isNative && isScript(script)) {
    return { ...commonJs, code: script, map, isNative, isRewritten: true, imports: lex(file, script)[0] };
  }

  const [imports, exports] = lex(file, code);
  const isRewritten = !(isNative && isInstalled(file));
  // JavaScript that tests `typeof require` handles both formats, so it must see the true one.
  const detectsFormat = isNative && /\btypeof (require|module|exports|__dirname|__filename)\b/.test(code);
  const commonJsNames = isRewritten && !detectsFormat ? commonJsNamesIn(code) : [];
  return { file, code, map, format: 'module', isNative, isRewritten, imports, exports, commonJsNames };
}

/** Whether the code has no `import`, `export` or top-level `await`. */
function isScript(code: string): boolean {
  if (!/^\s*(import|export)\b|[;}]\s*(import|export)\b|\bimport\.meta\b|\bawait\b/m.test(code)) return true;
  return compiles(code);
}

function compiles(code: string): boolean {
  try {
    compileFunction(code);
    return true;
  } catch {
    return false;
  }
}

function lex(file: string, code: string): ReturnType<typeof parse> {
  try {
    return parse(code, file);
  } catch {
    // Node reports the syntax error when it loads the module.
    return [[], [], false, true];
  }
}

/** The location of the first syntax error in an ES module or in the modules that it imports. */
export function findSyntaxError(entry: string): string | undefined {
  const files = new Set([entry]);
  for (const file of files) {
    const text = /\.m?js$/.test(file) && readFileSync(file, 'utf8');
    const isModule = text && (file.endsWith('.mjs') || !compiles(text));
    const location = isModule && locateSyntaxError(file, text);
    if (location) return location;
    for (const url of dependenciesOf(sourceOf(file))) files.add(fileURLToPath(url));
  }
  return undefined;
}
