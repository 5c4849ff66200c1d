import { createRequire, isBuiltin } from 'node:module';
import { dirname } from 'node:path';
import { pathToFileURL } from 'node:url';
import type { StaticImport } from 'es-module-lexer';
import { MODULE_EXPORTS } from './interop.js';
import { resolveFile } from './resolve.js';
import { hasCommonJsExports, isStatic, type Source, sourceOf } from './source.js';

const quote = JSON.stringify;

/** This very file, once built. The code that is written here calls its exports. */
const RUNTIME = import.meta.url;

/** What an import of a whole namespace asks for. */
export const EVERYTHING = '*';

/** As long as `import`, so that columns stay true. */
const DYNAMIC_IMPORT = '$mport';

/** The code that Node runs for a source: its imports lead to files, and it has the names that it borrows. */
export function link(source: Source): string {
  const { file, map, format } = source;
  let code = source.code;
  for (const entry of source.imports.toReversed()) {
    const splice = (end: number, text: string): string =>
      code.slice(0, entry.importStart) + text + code.slice(end);
    if (isStatic(entry)) code = splice(entry.importEnd, linkImport(source, entry));
    else if (entry.type === 'dynamic' && !entry.phase && !source.isNative) {
      code = splice(entry.importStart + DYNAMIC_IMPORT.length, DYNAMIC_IMPORT);
    }
  }

  const header = format === 'module' ? borrowed(source) : ['"use strict";'];
  const footer = format === 'module' && hasCommonJsExports(source) ? exportModule(source) : [];
  if (code.includes(DYNAMIC_IMPORT)) {
    const call = `(await import(${quote(RUNTIME)})).importFrom(${quote(file)}, String(name), (url) => import(url, url === String(name) ? options : undefined))`;
    footer.push(`async function ${DYNAMIC_IMPORT}(name, options) { return ${call}; }`);
  }
  if (!map) return [header.join('') + code, ...footer].join('\n');

  const shifted = Buffer.from(quote({ ...map, mappings: `;${map.mappings}` })).toString('base64');
  const comment = `//# sourceMappingURL=data:application/json;base64,${shifted}`;
  return [header.join(''), code, ...footer, comment].join('\n');
}

function borrowed(source: Source): string[] {
  const { file, borrows } = source;
  const values: Record<string, string> = {
    require: `$runtime.createRequire(${quote(file)})`,
    module: '$module',
    exports: '$module.exports',
    __filename: quote(file),
    __dirname: quote(dirname(file)),
  };
  if (borrows.length === 0) return [];
  return [
    `import * as $runtime from ${quote(RUNTIME)};`,
    `var $module = { exports: {}, filename: ${quote(file)}, require: ${values.require} };`,
    ...borrows.map((name) => `var ${name} = ${values[name]};`),
  ];
}

/** Exports what an ES module has left in `module.exports`, under the name that `require` looks for. */
function exportModule({ file, exports }: Source): string[] {
  const both = [
    `import * as $self from ${quote(pathToFileURL(file))};`,
    '$exports = $runtime.merge($self, []);',
  ];
  return [
    `;var $exports = $module.exports; export { $exports as ${quote(MODULE_EXPORTS)} };`,
    ...(exports.length > 0 ? both : []),
  ];
}

/** An import or re-export, as one that Node can link. It takes as many lines as it did. */
function linkImport({ file, code, isNative }: Source, entry: StaticImport): string {
  const statement = code.slice(entry.importStart, entry.importEnd);
  let clause = code.slice(entry.importStart, entry.start - 1);
  const tail = code.slice(entry.end + 1, entry.importEnd);
  if (!isNative && isBuiltin(entry.specifier))
    return clause + quote(builtInWith(entry.specifier, namesIn(clause))) + tail;
  const url = entry.phase ? undefined : resolveFile(entry.specifier, file);
  if (!url) return statement;

  const target = sourceOf(url);
  // In JavaScript, the default export and the namespace of a CommonJS module are what Node makes them.
  const isNodesOwn = isNative && /\.c?js$/.test(target.file) && target.format === 'commonjs';
  const unlinked = namesIn(clause).filter((name) => !provides(target, name));
  if (unlinked.every((name) => isNodesOwn && (name === 'default' || name === EVERYTHING))) {
    return clause + quote(url) + tail;
  }

  if (unlinked.includes(EVERYTHING))
    clause = clause.replace(/\*\s*as\s+([^\s]+)/, `{ ${quote(EVERYTHING)} as $1 }`);
  return clause + quote(adapterUrl(url, unlinked, isNodesOwn)) + tail.replace(/[^\n]/g, '');
}

/** A built-in module, or one that stands in for it where some of `names` are those of its types. */
function builtInWith(id: string, names: string[]): string {
  const types = names.filter((name) => /^[A-Z]/.test(name) && !(name in createRequire(RUNTIME)(id)));
  if (types.length === 0) return id;
  return dataUrl(`export * from ${quote(id)}; export { default } from ${quote(id)}; export var ${types};`);
}

/** The names that `import a, { b as c } from` or `export * as d from` asks of a module. */
function namesIn(clause: string): string[] {
  const text = clause.replace(/\/\*.*?\*\/|\/\/[^\n]*/gs, ' ');
  const list = /\{(.*)\}/s.exec(text)?.[1].split(',') ?? [];
  return [
    ...(/^import\s+[^\s{*]/.test(text) ? ['default'] : []),
    ...(/\*\s*as\s/.test(text) ? [EVERYTHING] : []),
    ...list.flatMap((entry) => /^\s*(?:["'](.*?)["']|(\S+))/.exec(entry)?.slice(1).join('') ?? []),
  ];
}

/** A source, and all those whose exports it passes on with `export *`. */
function withStars(source: Source): Source[] {
  const found = new Set([source]);
  for (const { file, exports } of found) {
    for (const entry of exports) {
      const url = entry.type === 'reexport-all' && resolveFile(entry.from, file);
      if (url) found.add(sourceOf(url));
    }
  }
  return [...found];
}

/** Whether Node can link `name` to an ES export of the source, which keeps it live. */
export function provides(source: Source, name: string): boolean {
  const declares = ({ exports }: Source): boolean =>
    exports.some((entry) => 'name' in entry && entry.name === name);
  const passesOnBuiltIn = ({ exports }: Source): boolean =>
    exports.some(
      (entry) =>
        entry.type === 'reexport-all' && isBuiltin(entry.from) && name in createRequire(RUNTIME)(entry.from),
    );
  if (name === EVERYTHING) return !withStars(source).some(hasCommonJsExports);
  return (
    declares(source) ||
    (name !== 'default' && withStars(source).some((it) => declares(it) || passesOnBuiltIn(it)))
  );
}

/** A module that has all the ES exports of the one at `url`, and `names` besides. */
export function adapter(url: string, names: string[], hasNodesDefault = false): string {
  const [target, ...starred] = withStars(sourceOf(url));
  const required = ({ file }: Source): string => `$runtime.createRequire(${quote(file)})(${quote(file)})`;
  const lines = [`import * as $runtime from ${quote(RUNTIME)};`];
  if (target.format === 'commonjs')
    lines.push(`var module = { ${quote(MODULE_EXPORTS)}: ${required(target)} };`);
  else lines.push(`import * as module from ${quote(url)};`, `export * from ${quote(url)};`);
  const passesOnDefault = hasNodesDefault || provides(target, 'default');
  if (passesOnDefault) lines.push(`export { default } from ${quote(url)};`);

  const others = starred.filter(hasCommonJsExports).map((source, at) => {
    if (source.format === 'commonjs') return required(source);
    lines.push(
      `import { ${quote(MODULE_EXPORTS)} as other${at} } from ${quote(pathToFileURL(source.file))};`,
    );
    return `other${at}`;
  });
  lines.push(`var others = [${others}];`);
  for (const [at, name] of [...new Set(names)].entries()) {
    if (name === 'default' && passesOnDefault) continue;
    const value = name === EVERYTHING ? 'merge(module, others)' : `pick(module, others, ${quote(name)})`;
    lines.push(`var value${at} = $runtime.${value};`, `export { value${at} as ${quote(name)} };`);
  }
  return lines.join('\n');
}

export function adapterUrl(...args: Parameters<typeof adapter>): string {
  return dataUrl(adapter(...args));
}

function dataUrl(code: string): string {
  return `data:text/javascript,${encodeURIComponent(code)}`;
}
