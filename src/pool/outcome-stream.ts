import type { TaskError } from './errors.js';
import type { RunOptions } from './options.js';
import type { Sink } from './schedule/outcomes.js';
import type { Run } from './schedule/run.js';
import type { Scheduler } from './schedule/scheduler.js';
import type { Input, Outcome } from './types.js';

/** The outcomes of consecutive items that succeeded, or of one that failed. */
type Part = { start: number; items: readonly unknown[]; values: readonly unknown[] } | TaskError;

/** Holds a run's outcomes until the consumer takes them. */
class Waiting implements Sink {
  taken = 0;
  onArrival: (() => void) | undefined;
  onFailure: (() => void) | undefined;
  /** Whether the outcomes beyond a missing one are still to be taken, once the run has ended. */
  salvaging = false;
  readonly #ordered: boolean;
  /** By the number of outcomes that are to be taken before each. */
  readonly #parts = new Map<number, Part>();
  #arrived = 0;

  constructor(ordered: boolean) {
    this.#ordered = ordered;
  }

  succeeded(start: number, items: readonly unknown[], values: readonly unknown[]): void {
    this.#add({ start, items, values }, start, values.length);
  }

  failed(error: TaskError): void {
    this.#add(error, error.index, 1);
    this.onFailure?.();
  }

  next(): Part | undefined {
    const part = this.#parts.get(this.taken);
    this.#parts.delete(this.taken);
    return part;
  }

  /** Moves on to the next outcome that did arrive, if there is one to salvage. */
  skipGap(): boolean {
    if (!this.salvaging || this.#parts.size === 0) return false;
    while (!this.#parts.has(this.taken)) this.taken++;
    return true;
  }

  #add(part: Part, start: number, count: number): void {
    this.#parts.set(this.#ordered ? start : this.#arrived, part);
    this.#arrived += count;
    this.onArrival?.();
  }
}

async function* outcomesOf(
  waiting: Waiting,
  run: Run,
  done: Promise<void>,
  signal?: AbortSignal,
): AsyncGenerator<Outcome> {
  let ended = false;
  const end = (): void => {
    ended = true;
    waiting.onArrival?.();
  };
  done.then(end, end);

  while (!signal?.aborted) {
    const part = waiting.next();
    if (part instanceof Error) {
      waiting.taken++;
      yield { index: part.index, item: part.item, ok: false, error: part };
    } else if (part) {
      for (let offset = 0; offset < part.values.length && !signal?.aborted; offset++) {
        waiting.taken++;
        yield { index: part.start + offset, item: part.items[offset], ok: true, value: part.values[offset] };
      }
    } else if (!ended) {
      await new Promise<void>((resolve) => {
        waiting.onArrival = resolve;
      });
    } else if (!waiting.skipGap()) break;
    run.advance();
  }
  await done;
  signal?.throwIfAborted();
}

export interface OpenOutcomes {
  readonly outcomes: AsyncIterableIterator<Outcome>;
  /** Cancels the run. The outcomes that it has by its end are all yielded, gaps or not. */
  windDown(): void;
}

/**
 * Runs all items, yielding each outcome. `cleanUp` runs when the run has ended, before the iteration does.
 * With `failFast`, the first failure winds the run down.
 */
export function openOutcomes(
  scheduler: Scheduler,
  input: Input<unknown>,
  options: RunOptions,
  { cleanUp, failFast }: { cleanUp?: () => Promise<void>; failFast?: boolean } = {},
): OpenOutcomes {
  const waiting = new Waiting(options.ordered ?? true);
  const run = scheduler.submit(input, options, waiting);
  const done = run.done.finally(cleanUp);
  const ended = done.catch(() => {});
  const generator = outcomesOf(waiting, run, done, options.signal);
  const windDown = (): void => {
    waiting.salvaging = true;
    run.cancel();
  };
  if (failFast) waiting.onFailure = windDown;

  // A generator's own `return` would do nothing before the first `next`, and wait behind a pending one.
  const outcomes: AsyncIterableIterator<Outcome> = {
    next: () => generator.next(),
    async return() {
      run.cancel();
      await ended;
      return generator.return(undefined);
    },
    [Symbol.asyncIterator]: () => outcomes,
  };
  return { outcomes, windDown };
}
