import type { Namespace } from './interop.js';

/** Imports a TypeScript file as a real module, or where that cannot be done, as CommonJS. */
export async function runTypeScript(file: string): Promise<Namespace> {
  let compiler: typeof import('#typescript');
  try {
    compiler = await import('#typescript');
  } catch {
    return importAsCommonJs(file, 'The native part of oxc-transform is not installed, or does not load here');
  }
  try {
    return await compiler.importTypeScript(file);
  } catch (error) {
    if (!isCycleError(error)) throw error;
    const place = /(?:file:|\/|\w:\\)[^\n()]*\.[cm]?tsx?:\d+/.exec(error.stack ?? '')?.[0] ?? file;
    const reason = `A cycle of imports reads a module before it has run (${place})`;
    // Where this fails too, the cycle was not the fault, and the first error has the true line.
    return importAsCommonJs(file, reason).catch(() => Promise.reject(error));
  }
}

/** Whether a module needed another in a cycle before that had run. CommonJS allows it, and ES modules do not. */
function isCycleError(error: unknown): error is Error {
  if (error instanceof ReferenceError)
    return /^Cannot access '.+' before initialization$/.test(error.message);
  return Object(error).code === 'ERR_REQUIRE_CYCLE_MODULE';
}

async function importAsCommonJs(file: string, reason: string): Promise<Namespace> {
  const { createJiti } = await import('jiti');
  // Its cache would be a folder that other users can write to.
  const exports = await createJiti(file, { fsCache: false, jsx: true, tsconfigPaths: true }).import(file);
  console.warn(
    `${reason}, so the worker runs as CommonJS. ` +
      'There, calls between modules are slower, and an imported `let` keeps its first value.',
  );
  return { default: exports };
}
