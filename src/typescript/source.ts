import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { compileFunction } from 'node:vm';
import { type Export, type Import, parse, type StaticImport } from 'es-module-lexer';
import { getPackageScope } from 'exsolve';
import type { SourceMap } from 'oxc-transform';
import { EXTENSIONS, resolveFile } from './resolve.js';
import { commonJsNamesIn, placeOfSyntaxError, transform } from './transform.js';
import { isInstalled } from './tsconfig.js';

/** A file as JavaScript, and what it imports and exports. */
export interface Source {
  readonly file: string;
  readonly code: string;
  readonly map?: SourceMap;
  /** A file has one format, whoever loads it, so it runs once. JSON and addons count as CommonJS. */
  readonly format: 'module' | 'commonjs';
  /** It is JavaScript that Node takes for this format, so it keeps Node's meaning. */
  readonly isNative: boolean;
  /** Node gets it from us and not from the disk. */
  readonly isRewritten: boolean;
  readonly imports: readonly Import[];
  readonly exports: readonly Export[];
  /** The names of CommonJS that this ES module uses. */
  readonly borrows: readonly string[];
}

const sources = new Map<string, Source>();

export function sourceOf(location: string): Source {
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
export function dependenciesOf({ file, imports }: Source): string[] {
  return imports.filter(isStatic).flatMap(({ specifier }) => resolveFile(specifier, file) ?? []);
}

/** Some of what it exports is in `module.exports`, and so is known only once it has run. */
export function hasCommonJsExports({ format, borrows }: Source): boolean {
  return format === 'commonjs' || borrows.includes('module') || borrows.includes('exports');
}

function read(file: string): Source {
  const extension = extname(file);
  const commonJs = { file, code: '', format: 'commonjs', imports: [], exports: [], borrows: [] } as const;
  const untouched = { ...commonJs, isNative: true, isRewritten: false };
  const isCompiled = needsCompiling(file);
  if (extension === '.cjs' || !(isCompiled || EXTENSIONS.includes(extension))) return untouched;

  const text = readFileSync(file, 'utf8')
    .replace(/^\uFEFF/, '')
    .replace(/^#!/, '//');
  const isNative = extension === '.mjs' || (extension === '.js' && getPackageScope(file)?.type === 'module');
  if (!isCompiled && !isNative && isScript(text)) return untouched;

  const { code, map } = isNative ? { code: text, map: undefined } : transform(file, text);
  // The compiler ends a file with this where it has dropped every import.
  const script = code.replace(/^export \{\};\n$/m, '');
  if (!isNative && isScript(script)) {
    return { ...commonJs, code: script, map, isNative, isRewritten: true, imports: lex(file, script)[0] };
  }

  const [imports, exports] = lex(file, code);
  const isRewritten = !(isNative && isInstalled(file));
  // JavaScript that asks whether it has `require` is prepared for the answer.
  const asks = isNative && /\btypeof (require|module|exports|__dirname|__filename)\b/.test(code);
  const borrows = isRewritten && !asks ? commonJsNamesIn(code) : [];
  return { file, code, map, format: 'module', isNative, isRewritten, imports, exports, borrows };
}

/** Whether it has no `import`, `export` or `await` at the top. */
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
    // Node refuses it too, and says why.
    return [[], [], false, true];
  }
}

/** Where the first syntax error is among an ES module and those that it imports. */
export function findSyntaxError(entry: string): string | undefined {
  const files = new Set([entry]);
  for (const file of files) {
    const text = /\.m?js$/.test(file) && readFileSync(file, 'utf8');
    const isModule = text && (file.endsWith('.mjs') || !compiles(text));
    const place = isModule && placeOfSyntaxError(file, text);
    if (place) return place;
    for (const url of dependenciesOf(sourceOf(file))) files.add(fileURLToPath(url));
  }
  return undefined;
}
