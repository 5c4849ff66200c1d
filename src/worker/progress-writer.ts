import { now } from '../base/clock.js';
import { ARROW, routeMessage } from '../display/job/message.js';
import { packMessage } from '../wire/copy.js';
import type { Routes, TextMessage, WorkerMessage } from '../wire/messages.js';
import { CHILD, NUMBERS, resetNumbers, SharedProgress, STALE_STAMP } from '../wire/progress.js';
import { needRoomToSend } from '../wire/stack-room.js';
import type { AbortReason, SharedTaskState } from '../wire/task-state.js';
import { SharedTexts } from '../wire/texts.js';

/** A task shows this many child jobs at once. Further ones work as usual, but have no row. */
export const CHILDREN_SHOWN = 256;

/** A job's link to its engine: where its reports go, and where it learns of an abort. */
export interface ProgressWriter {
  readonly lane: number;
  readonly numbers: Float64Array;
  /** Called after each change of the value, for a job that keeps the main thread from drawing frames. */
  readonly onProgress?: () => void;
  /** Shows the job's prefix or summary. */
  setText(box: number, text: string): void;
  /** Sends `"id->msg"` to the pool's `lines`. Returns false if the pool has none. */
  writeLine(text: string): boolean;
  print(message: TextMessage): void;
  /** Prints a warning, unless it has been printed before. */
  warn(text: string): void;
  /** Passes the argument of `job.send` to the caller. */
  send(position: number, message: unknown): void;
  abortReason(position: number): AbortReason | undefined;
  /** Makes the writer of a child job. Its row shows until its `CHILD` number is set to 0. */
  openChild(): ProgressWriter;
}

/** Makes a `warn` that prints each text only once. */
export function warnOnce(print: ProgressWriter['print']): ProgressWriter['warn'] {
  const printed = new Set<string>();
  return (text) => {
    if (printed.has(text)) return;
    printed.add(text);
    print({ type: 'log', text: `threadboard: ${text}`, once: true });
  };
}

/** The writer of a thread or a process. Reports of which only the newest matters go to shared memory, the rest in messages. */
export class SharedProgressWriter implements ProgressWriter {
  readonly lane: number;
  readonly numbers: Float64Array;
  readonly print: ProgressWriter['print'];
  readonly warn: ProgressWriter['warn'];
  /** The id of the running chunk. */
  chunkId = 0;
  readonly #state: SharedTaskState;
  readonly #post: (message: WorkerMessage) => void;
  /** The task's own progress, then one for each of its child jobs. */
  readonly #rows: SharedProgress[];
  /** The stamp of the latest text. */
  #stamp = 0;
  #lastChildId = 0;
  #lastRoute: { row: number; start: string } | undefined;
  #lines: { boxById: Map<string, number>; texts: SharedTexts } | undefined;

  constructor(
    lane: number,
    state: SharedTaskState,
    progress: SharedProgress,
    post: (message: WorkerMessage) => void,
  ) {
    this.lane = lane;
    this.numbers = progress.numbers;
    this.print = this.#post = (message: WorkerMessage): void => {
      needRoomToSend();
      post(message);
    };
    this.warn = warnOnce(this.#post);
    this.#state = state;
    this.#rows = [progress];
  }

  /** Clears the progress for a task that starts at `time`. */
  reset(time: number): void {
    this.numbers[STALE_STAMP] = this.#stamp;
    resetNumbers(this.numbers, time);
  }

  setRoutes(routes: Routes | undefined): void {
    this.#lastRoute = undefined;
    this.#lines = routes && {
      boxById: new Map(routes.ids.map((id, box) => [id, box])),
      texts: new SharedTexts(routes.boxes),
    };
  }

  setText(box: number, text: string, row = 0): void {
    const stamp = ++this.#stamp;
    if (!this.#rows[row].boxes.put(box, text, stamp)) this.#post({ type: 'text', row, box, text, stamp });
  }

  writeLine(text: string): boolean {
    const lines = this.#lines;
    if (!lines) return false;
    const route = this.#route(text, lines.boxById);
    // The stamp is the time, which also orders this write among those of other workers.
    const stamp = now();
    if (!route || !lines.texts.put(route.row, text, stamp)) this.#post({ type: 'write', text, stamp });
    return true;
  }

  send(position: number, message: unknown): void {
    this.#post({ type: 'message', chunkId: this.chunkId, position, value: packMessage(message) });
  }

  abortReason(position: number): AbortReason | undefined {
    return this.#state.abortReason(this.chunkId, position);
  }

  openChild(): ProgressWriter {
    const row = this.#freeRow();
    const numbers = row ? this.#rows[row].numbers : new Float64Array(NUMBERS);
    resetNumbers(numbers, now());
    numbers[STALE_STAMP] = this.#stamp;
    numbers[CHILD] = ++this.#lastChildId;
    return {
      lane: this.lane,
      numbers,
      setText: (box, text) => row && this.setText(box, text, row),
      writeLine: (text) => this.writeLine(text),
      print: this.print,
      warn: this.warn,
      send: (position, message) => this.send(position, message),
      abortReason: (position) => this.abortReason(position),
      openChild: () => this.openChild(),
    };
  }

  /** The last route is cached: a job writes to one id repeatedly, and looking it up costs more than the write. */
  #route(text: string, boxById: Map<string, number>): { row: number } | undefined {
    const last = this.#lastRoute;
    if (last && text.indexOf(ARROW, last.start.length) === -1 && text.startsWith(last.start)) return last;
    const route = routeMessage(text, boxById);
    this.#lastRoute = route && { row: route.row, start: text.slice(0, route.textStart) };
    return route;
  }

  #freeRow(): number | undefined {
    const free = this.#rows.findIndex(({ numbers }, row) => row > 0 && numbers[CHILD] === 0);
    if (free !== -1) return free;
    if (this.#rows.length > CHILDREN_SHOWN) return undefined;
    const progress = SharedProgress.create();
    this.#post({ type: 'progress', buffer: progress.buffer });
    return this.#rows.push(progress) - 1;
  }
}
