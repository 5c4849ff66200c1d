import Module, { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { adapterUrl } from './adapter.js';
import { canLink, NAMESPACE } from './exports.js';
import { load, resolve } from './hooks.js';
import type { Namespace } from './interop.js';
import { hookRequire } from './require.js';
import { resolveFile } from './resolve.js';
import { sourceOf } from './source.js';
import { sendWarningsTo } from './warn.js';

// This is the entry of `#typescript`. Node loads it as module hooks, and generated code imports its helpers.
export { decorateWithChecks } from './decorators.js';
export { type Imports, traceImports } from './imports.js';
export { ImportBinding, mergeNamespace } from './interop.js';
export { withDesignTypes } from './metadata.js';
export { findSyntaxError } from './source.js';
export { createRequire, load, resolve };

let isRegistered = false;

/** Imports a TypeScript file. From then on, this thread can import and require others. */
export function importTypeScript(file: string, warn: (text: string) => void): Promise<Namespace> {
  sendWarningsTo(warn);
  if (!isRegistered) registerLoader();
  isRegistered = true;
  return importFrom(file, pathToFileURL(file).href, (url) => import(url));
}

function registerLoader(): void {
  const { registerHooks } = Module as { registerHooks?(hooks: object): void };
  // Before Node 24.12, synchronous hooks break the loading of CommonJS.
  const [major, minor] = process.versions.node.split('.').map(Number);
  const isSynchronous = registerHooks !== undefined && (major > 24 || (major === 24 && minor > 11));
  process.setSourceMapsEnabled(true);
  if (isSynchronous) registerHooks({ resolve, load });
  else Module.register(import.meta.url);
  hookRequire(isSynchronous);
}

/** Replaces `import()` in the TypeScript file `importer`. `nativeImport` is that file's own `import()`. */
export async function importFrom(
  importer: string,
  specifier: string,
  nativeImport: (specifier: string) => Promise<Namespace>,
): Promise<Namespace> {
  const url = resolveFile(specifier, importer);
  if (!url || canLink(sourceOf(url), NAMESPACE)) return nativeImport(url ?? specifier);
  return (await nativeImport(adapterUrl(url, [NAMESPACE])))[NAMESPACE] as Namespace;
}
