import { isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { StaticImport } from 'es-module-lexer';
import { adapterUrl, importReader, RUNTIME } from './adapter.js';
import { applyEdits, type Edit, shiftMappings } from './edits.js';
import { builtInHas, canLink, NAMESPACE, traceImport, usesNodeInterop } from './exports.js';
import { MODULE_EXPORTS } from './interop.js';
import { findReferences, type Reference } from './references.js';
import { resolveFile } from './resolve.js';
import { hasCommonJsExports, isStatic, type SourceFile, sourceOf } from './source.js';

const quote = JSON.stringify;

/** Replaces `import` in `import()`. It has the same length, so columns do not move. */
const DYNAMIC_IMPORT = '$mport';

/** The prefix of the function that reads an imported name's current value. */
const READER = '$read_';

/** The code that Node runs for a source file: every import can be linked, and CommonJS variables are declared. */
export function link(source: SourceFile): string {
  const { file, map, format } = source;
  const edits: Edit[] = [];
  const unlinked: string[] = [];
  for (const entry of source.imports) {
    const start = entry.importStart;
    if (isStatic(entry)) {
      const readers = readersFor(source, entry);
      unlinked.push(...readers.keys());
      const text = [linkImport(source, entry), ...(readers.size > 0 ? [';'] : []), ...readers.values()];
      edits.push({ start, end: entry.importEnd, text: text.join('') });
    } else if (entry.type === 'dynamic' && !entry.phase && !source.isNative) {
      edits.push({ start, end: start + DYNAMIC_IMPORT.length, text: DYNAMIC_IMPORT });
    }
  }
  const reads = unlinked.length > 0 ? findReferences(source.code, unlinked).flatMap(readLive) : [];
  const code = applyEdits(source.code, [...edits, ...reads]);

  const header = format === 'module' ? declareCommonJsNames(source) : ['"use strict";'];
  const footer = format === 'module' && hasCommonJsExports(source) ? exportModuleExports(source) : [];
  if (code.includes(DYNAMIC_IMPORT)) {
    const call = `(await import(${quote(RUNTIME)})).importFrom(${quote(file)}, String(name), (url) => import(url, url === String(name) ? options : undefined))`;
    footer.push(`async function ${DYNAMIC_IMPORT}(name, options) { return ${call}; }`);
  }
  if (!map) return [header.join('') + code, ...footer].join('\n');

  // The leading semicolon skips the header's line.
  const mappings = `;${shiftMappings(map.mappings, source.code, reads)}`;
  const encoded = Buffer.from(quote({ ...map, mappings })).toString('base64');
  const comment = `//# sourceMappingURL=data:application/json;base64,${encoded}`;
  return [header.join(''), code, ...footer, comment].join('\n');
}

function declareCommonJsNames({ file, commonJsNames }: SourceFile): string[] {
  if (commonJsNames.length === 0) return [];
  const values: Record<string, string> = {
    require: `$runtime.createRequire(${quote(file)})`,
    module: '$module',
    exports: '$module.exports',
    __filename: quote(file),
    __dirname: quote(dirname(file)),
  };
  return [
    `import * as $runtime from ${quote(RUNTIME)};`,
    `var $module = { exports: {}, filename: ${quote(file)}, require: ${values.require} };`,
    ...commonJsNames.map((name) => `var ${name} = ${values[name]};`),
  ];
}

/** Exports what an ES module assigned to `module.exports`, under the name that `require` looks for. */
function exportModuleExports({ file, exports }: SourceFile): string[] {
  const addEsExports = [
    `import * as $self from ${quote(pathToFileURL(file))};`,
    '$exports = $runtime.mergeNamespace($self);',
  ];
  return [
    `;var $exports = $module.exports; export { $exports as ${quote(MODULE_EXPORTS)} };`,
    ...(exports.length > 0 ? addEsExports : []),
  ];
}

/** The text of an import or re-export up to its specifier. */
function clauseOf({ code }: SourceFile, entry: StaticImport): string {
  return code.slice(entry.importStart, entry.start - 1);
}

/** The names in a clause such as `import a, { b as c } from` or `export * as d from`. */
function namesIn(clause: string): { imported: string; local: string }[] {
  const text = clause.replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, ' ');
  const defaultName = /^import\s+([^\s{*,]+)/.exec(text)?.[1];
  const namespace = /\*\s*as\s+(\S+)/.exec(text)?.[1];
  const list = /\{(.*)\}/s.exec(text)?.[1] ?? '';
  return [
    ...(defaultName ? [{ imported: 'default', local: defaultName }] : []),
    ...(namespace ? [{ imported: NAMESPACE, local: namespace }] : []),
    ...[...list.matchAll(/(?:["'](.*?)["']|([^\s,]+))(?:\s+as\s+(["'].*?["']|[^\s,]+))?/g)].map(
      ([, quoted, bare, alias]) => ({ imported: quoted ?? bare, local: alias ?? bare }),
    ),
  ];
}

/** Rewrites an import or re-export so that Node can link it. The result has the same number of lines. */
function linkImport(source: SourceFile, entry: StaticImport): string {
  const { specifier } = entry;
  const statement = source.code.slice(entry.importStart, entry.importEnd);
  const clause = clauseOf(source, entry);
  const attributes = source.code.slice(entry.end + 1, entry.importEnd);
  const names = namesIn(clause).map(({ imported }) => imported);
  if (isBuiltin(specifier)) {
    // A capitalized name may be a type. Node refuses any other missing name, and says where it is.
    const types = names.filter((name) => /^[A-Z]/.test(name) && !builtInHas(specifier, name));
    if (source.isNative || types.length === 0) return statement;
    return clause + quote(adapterUrl(specifier, types)) + attributes;
  }
  const url = entry.phase ? undefined : resolveFile(specifier, source.file);
  if (!url) return statement;

  const target = sourceOf(url);
  const isNodeInterop = usesNodeInterop(source, target);
  const unlinked = names.filter((name) => !canLink(target, name));
  if (unlinked.every((name) => isNodeInterop && (name === 'default' || name === NAMESPACE)))
    return clause + quote(url) + attributes;

  const adapted = unlinked.includes(NAMESPACE)
    ? clause.replace(/\*\s*as\s+(\S+)/, `{ ${quote(NAMESPACE)} as $1 }`)
    : clause;
  return adapted + quote(adapterUrl(url, unlinked, isNodeInterop)) + attributes.replace(/[^\n]/g, '');
}

/** For each local name that is not a live ES binding, the statement that imports its reader. */
function readersFor(source: SourceFile, entry: StaticImport): Map<string, string> {
  const readers = new Map<string, string>();
  const clause = clauseOf(source, entry);
  if (entry.phase || !clause.startsWith('import')) return readers;
  for (const { imported, local } of namesIn(clause)) {
    const origin = imported !== NAMESPACE && traceImport(source, entry.specifier, imported);
    if (origin) readers.set(local, importReader(origin, READER + local));
  }
  return readers;
}

/** Turns a use of an imported name into a call of its reader. */
function readLive({ identifier: { name, start, end }, parent, startsStatement }: Reference): Edit[] {
  // `export default Name` copies the first value in tsc's output too, and the name may be a type.
  if (parent.type === 'ExportDefaultDeclaration') return [];
  const isRequired = !(parent.type === 'UnaryExpression' && parent.operator === 'typeof');
  const call = `${READER}${name}(${isRequired})`;
  const key = parent.type === 'Property' && parent.shorthand ? `${name}: ` : '';
  // Parentheses stop `new` from calling the reader. At the start of a statement, they could continue the previous line.
  return [{ start, end, text: key + (startsStatement ? call : `(${call})`) }];
}
