import { isBuiltin } from 'node:module';
import { pathToFileURL } from 'node:url';
import { canLink, commonJsReexports, NAMESPACE, type UnlinkedExport, withStarExports } from './exports.js';
import { MODULE_EXPORTS } from './interop.js';
import { hasCommonJsExports, type SourceFile, sourceOf } from './source.js';

// Node refuses to link a name that it cannot see in a module's text, such as a type or a computed CommonJS export.
// tsc's CommonJS output allows both. The small modules that are generated here stand between the importer and its target.

const quote = JSON.stringify;

/** The built loader, whose helpers the generated code calls. */
export const RUNTIME = import.meta.url;

const dataUrl = (code: string): string => `data:text/javascript,${encodeURIComponent(code)}`;

/** Code that loads the target as `module`, and the CommonJS modules that it re-exports as `starred`. */
function loadTarget(url: string): string[] {
  const lines = [`import * as $runtime from ${quote(RUNTIME)};`];
  const [target, ...starred] = isBuiltin(url) ? [] : withStarExports(sourceOf(url));
  const required = ({ file }: SourceFile): string => `$runtime.createRequire(${quote(file)})(${quote(file)})`;
  if (target?.format === 'commonjs')
    lines.push(`const module = { ${quote(MODULE_EXPORTS)}: ${required(target)} };`);
  else lines.push(`import * as module from ${quote(url)};`);

  const values = starred.filter(hasCommonJsExports).map((source, index) => {
    if (source.format === 'commonjs') return required(source);
    lines.push(
      `import { ${quote(MODULE_EXPORTS)} as starred${index} } from ${quote(pathToFileURL(source.file))};`,
    );
    return `starred${index}`;
  });
  return [...lines, `const starred = [${values}];`];
}

/** A module that has every ES export of the module at `url`, and also the first values of `names`. */
export function adapter(url: string, names: string[], hasNodesDefault = false): string {
  const lines = loadTarget(url);
  if (isBuiltin(url) || sourceOf(url).format === 'module') lines.push(`export * from ${quote(url)};`);
  const forwardsDefault = hasNodesDefault || isBuiltin(url) || canLink(sourceOf(url), 'default');
  if (forwardsDefault) lines.push(`export { default } from ${quote(url)};`);

  for (const [index, name] of [...new Set(names)].entries()) {
    if (name === 'default' && forwardsDefault) continue;
    let value = `new $runtime.ImportBinding(module, starred, ${quote(name)}).refresh()`;
    if (name === NAMESPACE) {
      const reexports = [...commonJsReexports(sourceOf(url))];
      lines.push(...reexports.map(([, origin], at) => importReader(origin, `read${at}`)));
      const getters = reexports.map(([key], at) => `get ${quote(key)}() { return read${at}(); }`);
      const declared = withStarExports(sourceOf(url)).flatMap(({ exports }) =>
        exports.flatMap((entry) => ('name' in entry ? entry.name : [])),
      );
      value = `$runtime.mergeNamespace(module, starred, ${quote(declared)}, { ${getters} })`;
    }
    lines.push(`var value${index} = ${value};`, `export { value${index} as ${quote(name)} };`);
  }
  return lines.join('\n');
}

export function adapterUrl(...args: Parameters<typeof adapter>): string {
  return dataUrl(adapter(...args));
}

/**
 * A statement that imports a function which reads the export's current value. With the argument `true`, the function
 * reports a missing export. Each export has its own function so that V8 can inline the read.
 */
export function importReader({ url, name }: UnlinkedExport, local: string): string {
  const source = isBuiltin(url) ? undefined : sourceOf(url);
  // A CommonJS module may add the name later, and a built-in module may have it in another version of Node.
  const isFixed =
    source && (source.file.endsWith('.json') || !withStarExports(source).some(hasCommonJsExports));
  const missing = { module: source?.file ?? url, isError: Boolean(isFixed) };
  const code = [
    ...loadTarget(url),
    `const binding = new $runtime.ImportBinding(module, starred, ${quote(name)}, ${quote(missing)});`,
    'export default (isRequired) =>',
    `  binding.owner[${quote(name)}] === binding.exported ? binding.value : binding.refresh(isRequired);`,
  ];
  return `import ${local} from ${quote(dataUrl(code.join('\n')))};`;
}
