import { type Backpressure, estimateBytes } from '../../schedule/backpressure.js';
import type { TaskError } from '../../schedule/errors.js';
import { Heap } from '../../schedule/heap.js';
import type { Fault } from '../../schedule/input.js';
import type { Sink, Successes } from '../../schedule/sink.js';
import type { Task } from '../../schedule/task.js';
import { countConsecutive, inputIndexAt, itemBytesOf, type TaskList } from '../../schedule/task-list.js';

/** Tasks that are next to each other in the stream: some that succeeded with `values`, or one that failed with `error`. */
export interface SettledTasks {
  readonly tasks: TaskList;
  readonly values: readonly unknown[];
  readonly error: TaskError | undefined;
  /** The memory that each outcome is counted as. */
  readonly bytesEach: number;
}

function sliceSettled(
  { tasks, values, error, bytesEach }: SettledTasks,
  from: number,
  to: number,
): SettledTasks {
  return { tasks: tasks.slice(from, to), values: values.slice(from, to), error, bytesEach };
}

interface WaitingGroup {
  /** The place in the stream of its first task. That is its index, or the order of arrival if the stream is unordered. */
  readonly place: number;
  readonly settled: SettledTasks;
}

/** Holds the outcomes of a `stream` until its reader takes them. */
export class StreamSink implements Sink {
  readonly stopsAtFailure: boolean;
  readonly backpressure: Backpressure;
  /** Resolves when the batch has ended, with its fault if it had one. */
  readonly ended: Promise<Fault | undefined>;
  onEnd!: (fault: Fault | undefined) => void;
  readonly #onAvailable: () => void;
  /**
   * This must not be a `Map`. V8 links each table that a `Map` discards to the next one, so a single old table would
   * keep all later outcomes alive until a full garbage collection.
   */
  readonly #waiting = new Heap<WaitingGroup>((a, b) => a.place < b.place);
  #skipsGaps = false;
  #arrived = 0;
  /** The place of the group that the reader is at, and how many of its tasks the reader has taken. */
  #place = 0;
  #offset = 0;

  /** `onAvailable` is called when the next outcome has arrived. */
  constructor(backpressure: Backpressure, stopsAtFailure: boolean, onAvailable: () => void) {
    this.backpressure = backpressure;
    this.stopsAtFailure = stopsAtFailure;
    this.#onAvailable = onAvailable;
    this.ended = new Promise((resolve) => {
      this.onEnd = resolve;
    });
  }

  onSuccesses({ tasks, values, bytes = estimateBytes(values) }: Successes): void {
    const bytesEach = this.backpressure.addOutcomes(tasks.length, bytes);
    const settled = { tasks, values, error: undefined, bytesEach };
    for (let from = 0, count = 0; from < tasks.length; from += count) {
      count = countConsecutive(tasks, from);
      this.#add(count === tasks.length ? settled : sliceSettled(settled, from, from + count));
    }
  }

  onFailure(task: Task, error: TaskError): void {
    const bytesEach = this.backpressure.addOutcomes(1, `${error.stack}`.length);
    this.#add({ tasks: [task], values: [undefined], error, bytesEach });
  }

  /** The next outcomes, at most `limit` of them, if any have arrived. */
  take(limit: number): SettledTasks | undefined {
    const next = this.#waiting.first;
    if (!next || (next.place !== this.#place && !this.#skipsGaps)) return undefined;
    const group = next.settled;
    const { length } = group.tasks;
    const from = this.#offset;
    const to = Math.min(from + limit, length);
    const taken = to - from === length ? group : sliceSettled(group, from, to);
    this.#offset = to % length;
    if (to === length) {
      this.#waiting.take();
      this.#place += length;
    }
    this.backpressure.take(to - from, itemBytesOf(taken.tasks), (to - from) * group.bytesEach);
    return taken;
  }

  /** Lets the reader take the outcomes that wait behind a missing one. It is for a batch that has ended. */
  skipGaps(): void {
    this.#skipsGaps = true;
  }

  #add(settled: SettledTasks): void {
    const place = this.backpressure.ordered ? inputIndexAt(settled.tasks, 0) : this.#arrived;
    this.#arrived += settled.tasks.length;
    this.#waiting.add({ place, settled });
    if (place === this.#place) this.#onAvailable();
  }
}
