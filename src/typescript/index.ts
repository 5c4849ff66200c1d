import Module, { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { load, resolve } from './hooks.js';
import type { Namespace } from './interop.js';
import { adapterUrl, EVERYTHING, provides } from './link.js';
import { hookRequire } from './require.js';
import { resolveFile } from './resolve.js';
import { sourceOf } from './source.js';

// The build of this file is at once the hooks that Node loads, and what compiled code calls.
export { decorate } from './decorators.js';
export { merge, pick } from './interop.js';
export { findSyntaxError } from './source.js';
export { createRequire, load, resolve };

let isRegistered = false;

/** Imports a TypeScript file. From then on, this thread can import and require others. */
export function importTypeScript(file: string): Promise<Namespace> {
  if (!isRegistered) register();
  isRegistered = true;
  return importFrom(file, pathToFileURL(file).href, (url) => import(url));
}

function register(): void {
  const { registerHooks } = Module as { registerHooks?(hooks: object): void };
  // Before 24.12, synchronous hooks break the loading of CommonJS.
  const [major, minor] = process.versions.node.split('.').map(Number);
  const isSynchronous = registerHooks !== undefined && (major > 24 || (major === 24 && minor > 11));
  process.setSourceMapsEnabled(true);
  if (isSynchronous) registerHooks({ resolve, load });
  else Module.register(import.meta.url);
  hookRequire(isSynchronous);
}

/** What `import()` means in the TypeScript file `from`. `importThere` is that file's own. */
export async function importFrom(
  from: string,
  specifier: string,
  importThere: (specifier: string) => Promise<Namespace>,
): Promise<Namespace> {
  const url = resolveFile(specifier, from);
  if (!url || provides(sourceOf(url), EVERYTHING)) return importThere(url ?? specifier);
  return (await importThere(adapterUrl(url, [EVERYTHING])))[EVERYTHING] as Namespace;
}
