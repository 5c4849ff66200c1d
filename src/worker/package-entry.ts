import { lazy } from '../base/lazy.js';

// In a worker, `import 'threadboard'` leads here. A worker's file usually needs only `defineWorker` and `isMain`, and
// parsing the whole library would delay every worker's start. So every other export loads the library on first use.

export { defineWorker, isMain } from '../define/define-worker.js';

const library = lazy<Record<string, new (...args: unknown[]) => object>>('#library');

/** A proxy can be called and constructed only if its target can. */
function placeholder(): void {}

/** Stands in for a function or a class of the library. */
function deferred(name: string): unknown {
  const standIn: object = new Proxy(placeholder, {
    apply: (_target, self, args) => Reflect.apply(library()[name], self, args),
    construct: (_target, args, subclass) =>
      Reflect.construct(library()[name], args, subclass === standIn ? library()[name] : subclass),
    get: (_target, key, receiver) => Reflect.get(library()[name], key, receiver),
  });
  return standIn;
}

export const BatchError = deferred('BatchError');
export const Board = deferred('Board');
export const Lines = deferred('Lines');
export const Pool = deferred('Pool');
export const TaskError = deferred('TaskError');
export const map = deferred('map');
export const mapAsync = deferred('mapAsync');
export const mapFile = deferred('mapFile');
export const processes = deferred('processes');
export const statusLogger = deferred('statusLogger');
export const stream = deferred('stream');
export const streamAsync = deferred('streamAsync');
export const stripAnsi = deferred('stripAnsi');
export const sweep = deferred('sweep');
