import { createRequire, isBuiltin } from 'node:module';
import { resolveFile } from './resolve.js';
import { hasCommonJsExports, type SourceFile, sourceOf } from './source.js';

// What can be known about a module's exports without running it.

/** The export name that stands for `import * as`. */
export const NAMESPACE = '*';

/** An export that Node cannot link, in the module where the chain of re-exports ends. */
export interface UnlinkedExport {
  readonly url: string;
  readonly name: string;
}

export function builtInHas(id: string, name: string): boolean {
  return name === 'default' || name in createRequire(import.meta.url)(id);
}

/** A source file, followed by every file that it re-exports with `export *`. */
export function withStarExports(source: SourceFile): SourceFile[] {
  const found = new Set([source]);
  for (const { file, exports } of found) {
    for (const entry of exports) {
      const url = entry.type === 'reexport-all' && resolveFile(entry.from, file);
      if (url) found.add(sourceOf(url));
    }
  }
  return [...found];
}

/** The file whose `export` statement gives `source` this name. */
function exporterOf(source: SourceFile, name: string): SourceFile | undefined {
  return (name === 'default' ? [source] : withStarExports(source)).find(({ exports }) =>
    exports.some((entry) =>
      entry.type === 'reexport-all'
        ? name !== 'default' && isBuiltin(entry.from) && builtInHas(entry.from, name)
        : entry.name === name,
    ),
  );
}

/** Whether Node can import `name` from the file as it is, with no adapter. */
export function canLink(source: SourceFile, name: string): boolean {
  if (name !== NAMESPACE) return exporterOf(source, name) !== undefined;
  return !withStarExports(source).some(hasCommonJsExports) && commonJsReexports(source).size === 0;
}

/** Whether JavaScript imports CommonJS JavaScript. Node's own rules then give the default export and the namespace. */
export function usesNodeInterop(importer: SourceFile, target: SourceFile): boolean {
  return importer.isNative && /\.c?js$/.test(target.file) && target.format === 'commonjs';
}

/**
 * Follows an import through re-exports. The result is `undefined` if it ends at an ES binding, which Node keeps live.
 * Otherwise the name comes from CommonJS, or is a type, or does not exist.
 */
export function traceImport(
  importer: SourceFile,
  specifier: string,
  name: string,
  visited = new Set<object>(),
): UnlinkedExport | undefined {
  if (isBuiltin(specifier)) return builtInHas(specifier, name) ? undefined : { url: specifier, name };
  const url = resolveFile(specifier, importer.file);
  if (!url || (name === 'default' && usesNodeInterop(importer, sourceOf(url)))) return undefined;
  const exporter = exporterOf(sourceOf(url), name);
  if (!exporter) return { url, name };

  const entry = exporter.exports.find((it) => it.type !== 'reexport-all' && it.name === name);
  if (entry?.type !== 'reexport' || entry.importName === null) return undefined;
  if (!exporter.isRewritten || visited.has(entry)) return undefined;
  return traceImport(exporter, entry.from, entry.importName, visited.add(entry));
}

/** The names that a file re-exports one by one from CommonJS. Its ES exports only hold their first values. */
export function commonJsReexports(source: SourceFile): Map<string, UnlinkedExport> {
  const found = new Map<string, UnlinkedExport>();
  for (const exporter of withStarExports(source).filter(({ isRewritten }) => isRewritten)) {
    for (const entry of exporter.exports) {
      if (entry.type !== 'reexport' || entry.importName === null) continue;
      const origin = traceImport(exporter, entry.from, entry.importName);
      if (!origin || isBuiltin(origin.url) || exporterOf(source, entry.name) !== exporter) continue;
      if (withStarExports(sourceOf(origin.url)).some(hasCommonJsExports)) found.set(entry.name, origin);
    }
  }
  return found;
}
