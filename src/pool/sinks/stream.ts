import { type Backpressure, estimateBytes } from '../../schedule/backpressure.js';
import type { TaskError } from '../../schedule/errors.js';
import type { Fault } from '../../schedule/input.js';
import type { Sink, Successes } from '../../schedule/sink.js';
import type { Task } from '../../schedule/task.js';

/** How a task ended: with a `value`, or with an `error`. */
export interface SettledTask {
  readonly task: Task;
  readonly value: unknown;
  readonly error: TaskError | undefined;
  /** The memory that the outcome is counted as. */
  readonly bytes: number;
}

/** Holds the outcomes of a `stream` until its reader takes them. */
export class StreamSink implements Sink {
  readonly stopsAtFailure: boolean;
  readonly backpressure: Backpressure;
  /** Resolves when the batch has ended, with its fault if it had one. */
  readonly ended: Promise<Fault | undefined>;
  onEnd!: (fault: Fault | undefined) => void;
  readonly #onAvailable: () => void;
  /** In the order in which they are to be taken, from `#head` on, with gaps for those that are still to come. */
  #outcomes: (SettledTask | undefined)[] = [];
  #head = 0;
  /** How many places have been removed from the front of `#outcomes`. */
  #removed = 0;

  /** `onAvailable` is called when the next outcome has arrived. */
  constructor(backpressure: Backpressure, stopsAtFailure: boolean, onAvailable: () => void) {
    this.backpressure = backpressure;
    this.stopsAtFailure = stopsAtFailure;
    this.#onAvailable = onAvailable;
    this.ended = new Promise((resolve) => {
      this.onEnd = resolve;
    });
  }

  onSuccesses({ tasks, values, bytes: valueBytes = estimateBytes(values) }: Successes): void {
    const bytes = this.backpressure.addOutcomes(tasks.length, valueBytes);
    for (let at = 0; at < tasks.length; at++)
      this.#add({ task: tasks[at], value: values[at], error: undefined, bytes });
  }

  onFailure(task: Task, error: TaskError): void {
    const bytes = this.backpressure.addOutcomes(1, `${error.stack}`.length);
    this.#add({ task, value: undefined, error, bytes });
  }

  /** The next outcome, if it has arrived. With `skipGaps`, the missing outcomes before it are not waited for. */
  take(skipGaps: boolean): SettledTask | undefined {
    const outcomes = this.#outcomes;
    if (skipGaps) while (this.#head < outcomes.length && !outcomes[this.#head]) this.#head++;
    const next = this.#head < outcomes.length ? outcomes[this.#head] : undefined;
    if (!next) return undefined;
    outcomes[this.#head++] = undefined;
    if (this.#head > 1024 && this.#head * 2 > outcomes.length) {
      this.#outcomes = outcomes.slice(this.#head);
      this.#removed += this.#head;
      this.#head = 0;
    }
    this.backpressure.take(next.task, next.bytes);
    return next;
  }

  #add(outcome: SettledTask): void {
    const outcomes = this.#outcomes;
    const place = this.backpressure.ordered ? outcome.task.index - this.#removed : outcomes.length;
    while (outcomes.length < place) outcomes.push(undefined);
    outcomes[place] = outcome;
    if (place === this.#head) this.#onAvailable();
  }
}
