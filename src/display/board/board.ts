import { format } from 'node:util';
import { aFunction, anObject, anyIterable, aStream, check } from '../../base/check.js';
import type { Job, JobOptions, JobState } from '../job/types.js';
import { readPassword } from '../terminal/password.js';
import { Screen } from '../terminal/screen.js';
import { toText } from '../text/describe.js';
import { formatTimestamp } from '../text/time.js';
import { Display } from './display.js';
import type { JobEntry } from './job-list.js';
import { type BoardOptions, checkBoardOptions, checkJobInit, type RowStyle } from './options.js';
import { targetOf, trackAsync, trackSync } from './track.js';

const displays = new WeakMap<object, Display>();

/** Live rows at the bottom of a terminal, with all other output above them. */
export class Board implements Disposable {
  readonly #display: Display;

  constructor(options: BoardOptions = {}) {
    checkBoardOptions(options);
    this.#display = new Display(options);
    displays.set(this, this.#display);
  }

  /** The width that rows are drawn to. */
  get columns(): number {
    return this.#display.size().columns;
  }

  /** Adds a row at the bottom. */
  job(init: JobOptions & RowStyle = {}): Job {
    return this.#addJob(init).job;
  }

  /** Gives a loop a row, which moves even if the loop is synchronous. The result's `job` is that row. */
  track<Item>(
    items: AsyncIterable<Item>,
    init?: JobOptions & RowStyle,
  ): AsyncIterable<Item> & Readonly<Record<'job', Job>>;
  track<Item>(
    items: Iterable<Item>,
    init?: JobOptions & RowStyle,
  ): Iterable<Item> & Readonly<Record<'job', Job>>;
  track<Item>(items: Iterable<Item> | AsyncIterable<Item>, init: JobOptions & RowStyle = {}): unknown {
    // A batch refuses a string, but a loop over its characters is fine.
    if (typeof items !== 'string') check('items', items, anyIterable);
    let entry: JobEntry | undefined;
    // The row appears when the loop starts, or when its job is asked for.
    const start = (): JobEntry => {
      entry ??= this.#addJob({ target: targetOf(items, init.unit), ...init });
      return entry;
    };
    const loop =
      Symbol.asyncIterator in Object(items)
        ? trackAsync(items as AsyncIterable<Item>, start)
        : trackSync(items as Iterable<Item>, start);
    return Object.defineProperty(loop, 'job', { get: () => start().job });
  }

  /** Shows a block of text below the rows. An empty string removes it. */
  status(text: string): void {
    this.#display.status.set(toText(text));
    this.#display.clock.drawEarly('text');
  }

  /** Prints a permanent line above the rows, formatted as `console.log` does. */
  log(...args: unknown[]): void {
    this.#display.log(format(...args));
  }

  /** Like `log`, with the local time first. */
  logTimestamp(...args: unknown[]): void {
    this.#display.log(`${formatTimestamp(new Date())} ${format(...args)}`);
  }

  /** Like `log`, on standard output. */
  logStdout(...args: unknown[]): void {
    this.#display.logStdout(format(...args));
  }

  /** Also sends every log to the stream `to`, without escape sequences. Returns a function that stops this. */
  copyLog(to: NodeJS.WritableStream): () => void {
    check('to', to, aStream);
    this.#display.logCopies.add(to);
    return () => void this.#display.logCopies.delete(to);
  }

  /** Hides the rows until `action` returns or its promise settles. Calls may nest. */
  suspend<Result>(action: () => Result): Result {
    check('action', action, aFunction);
    return whileSuspended(this.#display, action);
  }

  /** Reads a line from the terminal without echoing it. */
  password(prompt = 'password: '): Promise<string> {
    return readPassword(toText(prompt), this.#display.stream);
  }

  /** Changes the mode or the size. A size of `undefined` restores the terminal's size. */
  configure(options: Pick<BoardOptions, 'mode' | 'columns' | 'rows'>): void {
    checkBoardOptions(options);
    this.#display.configure(options);
  }

  /** The current state of each job that is still on the board. */
  snapshot(): JobState[] {
    return this.#display.snapshot();
  }

  /** Draws the final frame and releases the terminal. It is safe to call twice, and logs still print afterwards. */
  stop(): void {
    this.#display.stop();
  }

  [Symbol.dispose](): void {
    this.stop();
  }

  #addJob(init: JobOptions & RowStyle): JobEntry {
    checkJobInit(init);
    const entry = this.#display.addJob('job', init);
    entry.clearOnComplete = init.clearOnComplete;
    entry.job.begin(init);
    return entry;
  }
}

export function whileSuspended<Result>(display: Display, action: () => Result): Result {
  const resume = Screen.find(display.stream)?.suspend();
  if (!resume) return action();
  let pending = false;
  try {
    const result = action();
    pending = typeof Object(result).then === 'function';
    if (!pending) return result;
    return Promise.resolve(result).finally(resume) as Result;
  } finally {
    if (!pending) resume();
  }
}

/** The display for a `board` option. If `owned` is true, the display is new and the caller must stop it. */
export function useBoard(board: Board | BoardOptions = {}): { display: Display; owned: boolean } {
  check('board', board, anObject);
  const given = displays.get(board);
  if (given) return { display: given, owned: false };
  checkBoardOptions(board as BoardOptions);
  return { display: new Display(board as BoardOptions), owned: true };
}
