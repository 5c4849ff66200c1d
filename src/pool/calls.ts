import type { Batch } from '../schedule/batch.js';
import type { TaskError } from '../schedule/errors.js';
import type { Input } from '../schedule/input.js';
import type { BatchOptions } from '../schedule/options.js';
import type { Scheduler } from '../schedule/scheduler.js';
import type { Sink, Successes } from '../schedule/sink.js';
import { Task } from '../schedule/task.js';
import { queueFullError } from './errors.js';
import { capture } from './inputs/capturing.js';
import type { RunOptions } from './options.js';

type Settle = (outcome: unknown) => void;

/** The task of one `pool.run`. */
class Call extends Task {
  readonly resolve: Settle;
  readonly reject: Settle;
  isStep = false;
  settled = false;

  constructor(index: number, item: unknown, resolve: Settle, reject: Settle) {
    super(index, item);
    this.resolve = resolve;
    this.reject = reject;
  }
}

/** Calls go straight into their batch, so there is never anything to read. */
const CALL_INPUT: Input = {
  origin: 'calls',
  count: 0,
  remaining: 0,
  total: undefined,
  fault: undefined,
  open() {},
  read() {},
  close: () => undefined,
};

export function sameOptions(first: object, second: object): boolean {
  if (first === second) return true;
  for (const name in first) if (Reflect.get(first, name) !== Reflect.get(second, name)) return false;
  for (const name in second) if (!(name in first)) return false;
  return true;
}

/** A pool's calls of `run`. Consecutive calls with the same options share a batch, so that they can travel together. */
export class Calls implements Sink {
  readonly stopsAtFailure = false;
  readonly #scheduler: Scheduler;
  readonly #maxQueue: number;
  #nextIndex = 0;
  #unsettled = 0;
  #unsettledSteps = 0;

  constructor(scheduler: Scheduler, maxQueue = Infinity) {
    this.#scheduler = scheduler;
    this.#maxQueue = maxQueue;
  }

  /** How many calls are running or waiting, not counting steps. */
  get unsettled(): number {
    return this.#unsettled - this.#unsettledSteps;
  }

  /** Submits one call. A step has the `index` of its job. Throws if the queue is full, or if the call's `label` throws. */
  add(item: unknown, options: BatchOptions, resolve: Settle, reject: Settle, index?: number): void {
    const scheduler = this.#scheduler;
    if (this.#unsettled >= this.#maxQueue) this.#checkRoom();
    const call = new Call(index ?? this.#nextIndex++, item, resolve, reject);
    capture(call, options, scheduler);
    this.#unsettled++;
    call.isStep = (options as RunOptions).job !== undefined;
    if (call.isStep) this.#unsettledSteps++;

    const latest = scheduler.latestBatch(options.priority ?? 0);
    if (latest && canJoin(latest, options)) {
      latest.join(call);
      return;
    }
    const batch = scheduler.createBatch(CALL_INPUT, this, options);
    batch.accept(call);
    batch.start();
  }

  onSuccesses({ tasks, values }: Successes): void {
    for (let at = 0; at < tasks.length; at++) this.#finish(tasks.at(at))?.resolve(values[at]);
  }

  onFailure(task: Task, error: TaskError): void {
    this.#finish(task)?.reject(error);
  }

  onDropped(task: Task, reason: unknown): void {
    this.#finish(task)?.reject(reason);
  }

  onEnd(): void {}

  #finish(task: Task): Call | undefined {
    const call = task as Call;
    if (call.settled) return undefined;
    call.settled = true;
    this.#unsettled--;
    if (call.isStep) this.#unsettledSteps--;
    return call;
  }

  #checkRoom(): void {
    const waiting = this.#unsettled - this.#scheduler.runningCalls;
    if (waiting < this.#maxQueue || (waiting <= 0 && this.#scheduler.hasIdleLane)) return;
    throw queueFullError(this.#maxQueue);
  }
}

function canJoin(batch: Batch, options: BatchOptions): boolean {
  return batch.isCalls && !batch.cancelled && sameOptions(options, batch.options);
}
