import { BatchError, type TaskError } from '../../schedule/errors.js';
import type { Fault, Sink, Successes } from '../../schedule/sink.js';
import type { Task } from '../../schedule/task.js';

/** Collects the results of a `map`, in input order. */
export class ArraySink implements Sink {
  readonly stopsAtFailure: boolean;
  readonly #values: unknown[];
  /** Which places of a reused array hold a result, and no longer an item. */
  readonly #filled: Uint8Array;
  readonly #errors: TaskError[] = [];
  readonly #ended: Promise<Fault | undefined>;
  onEnd!: (fault: Fault | undefined) => void;

  /** Each result takes its item's place in `storage`. For millions of quick items, that saves a tenth of the time. */
  constructor(stopsAtFailure: boolean, storage: unknown[] = []) {
    this.stopsAtFailure = stopsAtFailure;
    this.#values = storage;
    this.#filled = new Uint8Array(storage.length);
    this.#ended = new Promise((resolve) => {
      this.onEnd = resolve;
    });
  }

  onSuccesses({ tasks, values }: Successes): void {
    for (let at = 0; at < tasks.length; at++) this.#put(tasks.indexAt(at), values[at]);
  }

  onFailure({ index }: Task, error: TaskError): void {
    this.#put(index, undefined);
    this.#errors.push(error);
  }

  /** Waits for the batch to end. Rejects with its fault, or with a `BatchError` if items have failed. */
  async results(): Promise<unknown[]> {
    const fault = await this.#ended;
    if (fault) throw fault.reason;
    if (this.#errors.length === 0) return this.#values;
    const errors = this.#errors.sort((a, b) => a.index - b.index);
    const finished = Array.from(this.#values, (value, index) =>
      this.#filled[index] === 0 ? undefined : value,
    );
    throw new BatchError(errors, finished, this.stopsAtFailure);
  }

  #put(index: number, value: unknown): void {
    if (index < this.#filled.length) this.#filled[index] = 1;
    else while (this.#values.length < index) this.#values.push(undefined);
    this.#values[index] = value;
  }
}
