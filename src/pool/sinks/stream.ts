import { type Backpressure, estimateBytes } from '../../schedule/backpressure.js';
import type { TaskError } from '../../schedule/errors.js';
import { Heap } from '../../schedule/heap.js';
import type { Fault, Sink, Successes } from '../../schedule/sink.js';
import type { Task } from '../../schedule/task.js';
import { TaskList } from '../../schedule/task-list.js';
import { sliceProducts, type TaskProducts } from '../../wire/messages.js';

/** Tasks that are next to each other in the stream: some that succeeded, or one that failed with `error`. */
export interface SettledTasks extends TaskProducts {
  readonly tasks: TaskList;
  readonly error: TaskError | undefined;
}

interface WaitingGroup {
  /** The place in the stream of its first task. That is its index, or the order of arrival if the stream is unordered. */
  readonly place: number;
  readonly settled: SettledTasks;
  /** The memory that each outcome is counted as. */
  readonly bytesEach: number;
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
  #arrived: number;
  /** The place of the group that the reader is at, and how many of its tasks the reader has taken. */
  #place: number;
  #offset = 0;

  /** `onAvailable` is called when the next outcome has arrived. */
  constructor(backpressure: Backpressure, stopsAtFailure: boolean, onAvailable: () => void) {
    this.backpressure = backpressure;
    this.#arrived = this.#place = backpressure.taken;
    this.stopsAtFailure = stopsAtFailure;
    this.#onAvailable = onAvailable;
    this.ended = new Promise((resolve) => {
      this.onEnd = resolve;
    });
  }

  onSuccesses(successes: Successes): void {
    const {
      tasks,
      values,
      outputs,
      counts,
      bytes = outputs?.bytes.length ?? estimateBytes(values),
    } = successes;
    const bytesEach = this.backpressure.addOutcomes(tasks.length, bytes);
    for (let from = 0, to = 0; from < tasks.length; from = to) {
      to = from + tasks.countConsecutive(from);
      const products =
        to - from === tasks.length ? { values, outputs, counts } : sliceProducts(successes, from, to);
      this.#add({ tasks: tasks.slice(from, to), error: undefined, ...products }, bytesEach);
    }
  }

  onFailure(task: Task, error: TaskError): void {
    const bytesEach = this.backpressure.addOutcomes(1, `${error.stack}`.length);
    this.#add({ tasks: TaskList.of([task]), error, values: [undefined] }, bytesEach);
  }

  /** The next outcomes that have arrived together, if any have. A reader uses either this or `takeOne`. */
  takeGroup(): SettledTasks | undefined {
    const next = this.#next();
    if (next) this.#advance(next, next.settled.tasks.length);
    return next?.settled;
  }

  /** What `read` makes of the next outcome, if that has arrived. */
  takeOne<Read>(read: (settled: SettledTasks, offset: number) => Read): Read | undefined {
    const next = this.#next();
    if (!next) return undefined;
    const offset = this.#offset;
    this.#advance(next, 1);
    return read(next.settled, offset);
  }

  /** Lets the reader take the outcomes that wait behind a missing one. It is for a batch that has ended. */
  skipGaps(): void {
    this.#skipsGaps = true;
  }

  #next(): WaitingGroup | undefined {
    const next = this.#waiting.first;
    return next?.place === this.#place || this.#skipsGaps ? next : undefined;
  }

  #advance({ settled: { tasks }, bytesEach }: WaitingGroup, count: number): void {
    const from = this.#offset;
    this.#offset += count;
    if (this.#offset === tasks.length) {
      this.#waiting.take();
      this.#place += tasks.length;
      this.#offset = 0;
    }
    this.backpressure.take(count, tasks.bytes(from, from + count), count * bytesEach);
  }

  #add(settled: SettledTasks, bytesEach: number): void {
    const place = this.backpressure.ordered ? settled.tasks.indexAt(0) : this.#arrived;
    this.#arrived += settled.tasks.length;
    this.#waiting.add({ place, settled, bytesEach });
    if (place === this.#place) this.#onAvailable();
  }
}
