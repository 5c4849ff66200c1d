import { aFunction, check, checkOptions, type Rule } from '../base/check.js';
import { lazy } from '../base/lazy.js';
import type { Work, WorkerJob } from '../display/job/types.js';
import { originOf } from './bundlers.js';
import { captureCallStack, positionsIn } from './call-site.js';
import { DEFINITION, type Definition, registry, type WorkerHooks } from './registry.js';
import { modifiedTime } from './source-text.js';

/** Exists only in types, where it tells a defined worker from a plain function. */
export declare const DEFINED: unique symbol;

/** What {@link defineWorker} returns. Pass it to `map`, `stream`, `Pool` or `sweep`. A test can call it and its hooks. */
export interface DefinedWorker<Item = unknown, Result = unknown, Data = unknown>
  extends Readonly<WorkerHooks<Data>> {
  /** Calls the function on this thread. `job` defaults to a new `testJob()`. */
  (item: Item, job?: WorkerJob): Result;
  readonly [DEFINED]: DefinedWorker<Item, Result, Data>;
}

/** False in every worker, whether it is a thread, a child process or a cluster server's. Guard the main program with it. */
export let isMain: boolean = registry.worker === undefined;

// A module that is preloaded with `--import` runs before the thread knows that it is a worker.
registry.onWorkerStart.push(() => {
  isMain = false;
});

const testing = lazy<{ testJob(): WorkerJob }>('threadboard/testing');

const aModuleFile: Rule = [
  '`import.meta`, or `__filename` in CommonJS',
  (file) => {
    if (file instanceof URL) return file.protocol === 'file:';
    return typeof file === 'string' ? file !== '' : typeof file === 'object' && file !== null;
  },
];

/**
 * Defines a worker in the current file, so that it needs no file of its own and its types are inferred. Call it at the
 * top level. Each worker loads the whole file again, so put the main program under `if (isMain)`.
 *
 * @param file `import.meta`, or `__filename` in CommonJS
 */
export function defineWorker<Item, Result, Data = unknown>(
  file: ImportMeta | URL | string,
  work: (item: Item, job: WorkerJob) => Result,
  hooks: WorkerHooks<Data> = {},
): DefinedWorker<Item, Result, Data> {
  check('file', file, aModuleFile);
  check('work', work, aFunction);
  checkOptions(hooks, { setup: aFunction, teardown: aFunction });

  const stack = captureCallStack(defineWorker);
  const location = typeof file === 'string' || file instanceof URL ? String(file) : file.url;
  if (/^(data|blob|https?):/.test(location))
    throw new TypeError(
      '`defineWorker` needs a file that workers can load, but this module was not loaded from one',
    );
  const { file: path, bundler } = originOf(location, stack);
  const setup = hooks.setup?.bind(hooks);
  const teardown = hooks.teardown?.bind(hooks);
  const definition: Definition = {
    file: path,
    bundler,
    work: work as Work,
    hooks: { setup, teardown } as WorkerHooks,
    site: positionsIn(path, stack),
    modifiedAt: modifiedTime(path),
  };
  registry.definitions.push(definition);

  const call = (item: Item, job?: WorkerJob): Result =>
    work(item, job ?? ((work.length === 1 ? undefined : testing().testJob()) as WorkerJob));
  const properties = {
    setup: { value: setup },
    teardown: { value: teardown },
    [DEFINITION]: { value: definition },
  };
  return Object.defineProperties(call, properties) as DefinedWorker<Item, Result, Data>;
}
