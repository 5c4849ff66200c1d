import type { Work } from '../display/job/types.js';
import type { Fingerprint } from '../wire/load-options.js';

/** Functions that run once in each worker. */
export interface WorkerHooks<Data = unknown> {
  /** Runs before the worker's first task, with the pool's `workerData`. It may be async. */
  setup?: ((data: Data, info: { lane: number }) => unknown) | undefined;
  /** Runs when the pool closes or replaces the worker. It may be async. */
  teardown?: (() => unknown) | undefined;
}

/** What one call of `defineWorker` recorded. */
export interface Definition extends Pick<Fingerprint, 'site' | 'modifiedAt' | 'bundler'> {
  readonly file: string;
  readonly work: Work;
  readonly hooks: WorkerHooks;
}

/** What a worker knows about how it was started. */
export interface WorkerContext {
  readonly file: string;
  /** The program's entry file, and the files of the workers between it and this one. */
  readonly startedBy: readonly string[];
  /** Whether the code that is running now was started by loading the file, as opposed to a task or a hook. */
  isLoading(): boolean;
  /** Set when the file has tried to start a pool of itself. */
  selfStartError?: Error;
}

interface Registry {
  /** In the order in which they were made. */
  readonly definitions: Definition[];
  /** Set in a worker, before its file is loaded. */
  worker?: WorkerContext;
  /** Called when `worker` is set. */
  readonly onWorkerStart: (() => void)[];
}

// A worker holds several copies of this file: one in its entry, one in the package that its module imports, and perhaps
// one in a bundle. They share their state through registered symbols.

const REGISTRY = Symbol.for('threadboard.registry');

/** The key under which a defined worker holds its {@link Definition}. */
export const DEFINITION = Symbol.for('threadboard.definition');

const globals = globalThis as { [REGISTRY]?: Registry };
globals[REGISTRY] ??= { definitions: [], onWorkerStart: [] };

export const registry: Registry = globals[REGISTRY];

/** The definition behind a value, if `defineWorker` returned that value. */
export function definitionOf(value: unknown): Definition | undefined {
  return typeof value === 'function' ? Reflect.get(value, DEFINITION) : undefined;
}

export function definitionsIn(file: string): Definition[] {
  return registry.definitions.filter((definition) => definition.file === file);
}
