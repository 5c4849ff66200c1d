import { existsSync, realpathSync } from 'node:fs';
import { registry, type WorkerContext } from './registry.js';
import { SourceText } from './source-text.js';

// A worker loads its whole file. If the file's top level starts a pool of that same file, every worker starts more
// workers, without end.

/** The files that lead to the workers which this thread starts. */
export function startChain(): string[] {
  const { worker } = registry;
  if (worker) return [...worker.startedBy, worker.file];
  try {
    return [realpathSync(process.argv[1])];
  } catch {
    // A program that is given with `node -e` has no file.
    return [];
  }
}

/** Marks this thread as a worker, and runs `load` so that {@link checkSelfStart} recognizes the code that it starts. */
export async function loadAsWorker<Module>(
  file: string,
  startedBy: readonly string[],
  load: () => Promise<Module>,
): Promise<Module> {
  // An async `main()` may start its pool after the file has loaded. Only an async context can tell that from a task.
  // On Node 20 a context slows every promise down, so there is one only for a file that may start itself.
  const isGuarded = (): boolean => startedBy.length === 1 && /\bisMain\b/.test(new SourceText(file).text);
  const mayStartItself = startedBy.includes(file) && !isGuarded();
  const context = mayStartItself ? new (await import('node:async_hooks')).AsyncLocalStorage() : undefined;

  let isLoaded = false;
  const worker: WorkerContext = {
    file,
    startedBy,
    isLoading: () => !isLoaded || context?.getStore() === true,
  };
  registry.worker = worker;
  for (const listener of registry.onWorkerStart) listener();
  try {
    const module = await (context ? context.run(true, load) : load());
    // The file may have caught the error, but the rest of its main program has run here too.
    if (worker.selfStartError) throw worker.selfStartError;
    return module;
  } finally {
    isLoaded = true;
  }
}

/** Throws if giving work to a pool of this file now would start workers without end. */
export function checkSelfStart(poolFile: () => string | undefined): void {
  const { worker } = registry;
  if (!worker?.isLoading()) return;
  const path = poolFile();
  if (!path || !existsSync(path)) return;
  const file = realpathSync(path);
  const isCycle = worker.startedBy.includes(worker.file) && worker.startedBy.includes(file);
  if (file !== worker.file && !isCycle) return;
  worker.selfStartError = new Error(
    `${worker.file} starts a pool of ${file === worker.file ? 'itself' : file} while it is being loaded as a worker. ` +
      "Put the main program inside `if (isMain) { ... }`, with `isMain` from 'threadboard'",
  );
  throw worker.selfStartError;
}
