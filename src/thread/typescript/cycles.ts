import type { Namespace } from './interop.js';

/** Whether a module needed another in a cycle before that had run. CommonJS allows it, and ES modules do not. */
export function isCycleError(error: unknown): error is Error {
  if (error instanceof ReferenceError)
    return /^Cannot access '.+' before initialization$/.test(error.message);
  return Object(error).code === 'ERR_REQUIRE_CYCLE_MODULE';
}

/** Loads a worker that cannot run as ES modules, and says what that costs. */
export async function importAsCommonJs(file: string, reason: Error): Promise<Namespace> {
  const { createJiti } = await import('jiti');
  // Its cache would be a folder that other users can write to.
  const jiti = createJiti(file, { fsCache: false, jsx: true, tsconfigPaths: true });
  const exports = await jiti.import(file).catch(() => Promise.reject(reason));
  const place = /(?:file:|\/|\w:\\)[^\n()]*\.[cm]?tsx?:\d+/.exec(reason.stack ?? '')?.[0] ?? file;
  console.warn(
    `A cycle of imports reads a module before it has run (${place}), so the worker was loaded again as CommonJS. ` +
      'There, calls between modules are slower, and an imported `let` keeps its first value.',
  );
  return { default: exports };
}
