import { fileURLToPath, pathToFileURL } from 'node:url';
import type { Namespace } from './interop.js';

// Every worker loads this file, so the compiler behind `#typescript` is imported only when it is needed.

type Warn = (text: string) => void;

/** Bun and Deno compile TypeScript themselves. */
const RUNS_TYPESCRIPT = 'bun' in process.versions || 'deno' in process.versions;

/** Imports an ESM, CommonJS or TypeScript file. The message of a syntax error says where the error is. */
export async function importModule(file: string, warn: Warn): Promise<Namespace> {
  if (RUNS_TYPESCRIPT) return import(pathToFileURL(file).href);
  try {
    return await (/\.([cm]?tsx?|jsx)$/.test(file)
      ? importSource(file, warn)
      : import(pathToFileURL(file).href));
  } catch (error) {
    if (error instanceof Error && error.name === 'SyntaxError') await addLocation(error, file);
    throw error;
  }
}

/** Imports TypeScript as real modules where possible, and as CommonJS otherwise. */
async function importSource(file: string, warn: Warn): Promise<Namespace> {
  let loader: typeof import('#typescript');
  try {
    loader = await import('#typescript');
  } catch {
    return importAsCommonJs(
      file,
      'The native part of oxc-transform is not installed, or does not load here',
      warn,
    );
  }
  try {
    return await loader.importTypeScript(file, warn);
  } catch (error) {
    if (!isCycleError(error)) throw error;
    const location = /(?:file:|\/|\w:\\)[^\n()]*\.[cm]?tsx?:\d+/.exec(error.stack ?? '')?.[0] ?? file;
    const reason = `A cycle of imports reads a module before it has run (${location})`;
    // If this fails too, the cycle was not the cause, and the first error has the right line.
    return importAsCommonJs(file, reason, warn).catch(() => Promise.reject(error));
  }
}

/** Whether a module in an import cycle was read before it had run. CommonJS allows that, and ES modules do not. */
function isCycleError(error: unknown): error is Error {
  if (error instanceof ReferenceError)
    return /^Cannot access '.+' before initialization$/.test(error.message);
  return Object(error).code === 'ERR_REQUIRE_CYCLE_MODULE';
}

async function importAsCommonJs(file: string, reason: string, warn: Warn): Promise<Namespace> {
  const { createJiti } = await import('jiti');
  // jiti's cache is off because it would be in a folder that other users can write to.
  const exports = await createJiti(file, { fsCache: false, jsx: true, tsconfigPaths: true }).import(file);
  warn(
    `${reason}, so the worker runs as CommonJS. ` +
      'There, calls between modules are slower, and an imported `let` keeps its first value.',
  );
  return { default: exports };
}

/** Node prints the location of a syntax error above the stack for CommonJS, and not at all for an ES module. */
async function addLocation(error: Error, file: string): Promise<void> {
  if (/:\d+:\d+\)$/.test(error.message)) return;
  const [, path, line] = /^((?:file:|\/|\w:\\).*):(\d+)\n/.exec(error.stack ?? '') ?? [];
  const location = path
    ? `${path.startsWith('file:') ? fileURLToPath(path) : path}:${line}`
    : await import('#typescript').then(({ findSyntaxError }) => findSyntaxError(file)).catch(() => undefined);
  if (!location) return;
  error.stack = error.stack?.replace(`SyntaxError: ${error.message}`, (header) => `${header} (${location})`);
  error.message += ` (${location})`;
}
