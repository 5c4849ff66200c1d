import { now } from '../../base/clock.js';
import { cut } from '../text/cells.js';
import { isStandard, reflows, type Size, type Stream, sizeOf, streamsOfTerminal } from './detect.js';
import { diffRows, ERASE_BELOW, moveToColumn, moveUp, type Row, redrawRows, toRow } from './diff.js';
import { JobControl } from './job-control.js';
import { OpenLine } from './open-line.js';
import { shareRows } from './share.js';
import { interceptWrites, isFull, type StreamChunk, writeQuietly } from './streams.js';

/** A block of live rows. */
export interface Region {
  /** Whether to move other writes to the terminal above the rows. */
  readonly capture: boolean;
  size(): Size;
  /** How many rows the region needs to show everything. */
  height(): number;
  draw(rows: number): string[];
  /** Removes the finished rows and returns them as whole lines, to be printed above the output that follows them. */
  retireFinished(): string;
}

const synchronized = (output: string): string => `\x1b[?2026h${output}\x1b[?2026l`;
const unwrapped = (output: string): string => `\x1b[?7l${output}\x1b[?7h`;

/** The rows are redrawn after only this many logs in each period. After further logs, the next frame redraws them. */
const REPAINTS_PER_PERIOD = 16;
const REPAINT_PERIOD_MS = 100;

/**
 * A typed key or a write that we cannot see moves the cursor, and changed cells then land on the wrong rows. So
 * patched rows are redrawn in full at this interval.
 */
const REPAIR_MS = 900;

/** While the rows are suspended, workers' output is held until there is this much of it. */
const MAX_HELD_BYTES = 1_000_000;

const screens = new WeakMap<Stream, Screen>();

/**
 * The one owner of a terminal's cursor. It keeps live rows below all other output.
 *
 * Between writes the cursor rests on the line below the rows and no mode is set, so whatever ends the process
 * leaves a working terminal.
 */
export class Screen {
  readonly #stream: Stream;
  readonly #regions: Region[] = [];
  readonly #jobControl: JobControl | undefined;
  #openLine = new OpenLine();
  #releaseCapture: (() => void)[] = [];
  #rows: Row[] = [];
  #drawnWholeAt = 0;
  #patched = false;
  #paintedSize: Size | undefined;
  #prompt = '';
  #paintedPrompt = '';
  #suspensions = 0;
  readonly #held: { stream: Stream; chunk: StreamChunk }[] = [];
  #heldBytes = 0;
  #writing = false;
  #drawing = false;
  /** False while output that the screen did not see may have left the cursor mid-line. */
  #cursorKnown = false;
  #repaints = { since: 0, count: 0 };

  private constructor(stream: Stream) {
    this.#stream = stream;
    if (stream.isTTY && isStandard(stream) && process.platform !== 'win32')
      this.#jobControl = new JobControl();
  }

  /** The screen that is live on this stream's terminal, if any. */
  static find(stream: Stream): Screen | undefined {
    return screens.get(streamsOfTerminal(stream)[0]);
  }

  /** Shows `region` below those that are already on the stream's terminal. */
  static attach(stream: Stream, region: Region): Screen {
    let screen = Screen.find(stream);
    if (!screen) {
      screen = new Screen(stream);
      screens.set(streamsOfTerminal(stream)[0], screen);
      stream.on('resize', screen.#onResize);
    }
    screen.#regions.push(region);
    screen.#updateCapture();
    return screen;
  }

  /** Moves `region` directly above `other`, if that is higher up on this screen. */
  moveAbove(region: Region, other: Region): void {
    const [from, to] = [this.#regions.indexOf(region), this.#regions.indexOf(other)];
    if (to !== -1 && to < from) this.#regions.splice(to, 0, ...this.#regions.splice(from, 1));
  }

  /** Takes `region` off the screen, leaving `finalText` as ordinary output. */
  detach(region: Region, finalText: string): void {
    this.#regions.splice(this.#regions.indexOf(region), 1);
    if (this.#suspensions > 0 && this.#regions.length > 0) this.printWhenFree(this.#stream, finalText);
    else {
      this.#printHeld();
      this.paint(finalText);
    }
    this.#updateCapture();
    if (this.#regions.length > 0) return;
    screens.delete(streamsOfTerminal(this.#stream)[0]);
    this.#stream.off('resize', this.#onResize);
    this.#jobControl?.close();
  }

  /** Whether a prompt or a child process is using the terminal, so that only logs may be printed. */
  get busy(): boolean {
    this.#forgetRowsAfterShell();
    return this.#suspensions > 0 || this.#openLine.busy;
  }

  /** Whether the process is in its terminal's background, where it may print lines but not draw rows. */
  get background(): boolean {
    return this.#jobControl?.background === true;
  }

  /** Hides all rows until the returned function is called. */
  suspend(): () => void {
    const finished = this.#retireFinished();
    this.#suspensions++;
    this.paint(finished);
    return () => {
      // The held output goes first, above the rows of the tasks that wrote it.
      if (this.#suspensions === 1) this.#printHeld();
      this.#suspensions--;
      this.#cursorKnown = false;
      this.paint();
    };
  }

  /** Keeps `text` on the cursor's line, below the rows; `''` removes it. */
  setPrompt(text: string): void {
    this.#prompt = text;
    this.paint();
  }

  /**
   * Prints `above`, which is whole lines of permanent output, and updates the rows, all in one write. Returns the
   * number of bytes written.
   */
  paint(above = '', withRows = true): number {
    this.#forgetRowsAfterShell();
    const full = isFull(this.#stream);
    if (full && above === '' && !this.#suspended && this.#regions.length > 0) return 0;
    const hidden = full || !withRows || this.#suspended || this.#drawing || (this.#openLine.busy && !above);
    const sources = hidden ? [] : this.#draw();
    const size = this.#size();
    const rows = sources.map((source, at) =>
      this.#rows[at]?.source === source && size.columns === this.#paintedSize?.columns
        ? this.#rows[at]
        : toRow(source, size.columns),
    );
    const prompt = cut(this.#prompt, size.columns - 1);

    const resized = size.columns !== this.#paintedSize?.columns || size.rows !== this.#paintedSize.rows;
    const vanishing = sources.length === 0 && prompt === '';
    let output = above || resized || vanishing || prompt !== this.#paintedPrompt ? this.#erase() : '';
    if (!this.#showing && (above || !vanishing)) output += this.#startLine();
    output += above;
    this.#openLine.track(above);

    const changes = this.#changesTo(rows);
    if (changes) output += unwrapped(changes);
    if (changes || prompt !== this.#paintedPrompt) output += prompt;

    this.#rows = rows;
    this.#paintedSize = size;
    this.#paintedPrompt = prompt;
    if (output !== above) output = synchronized(output);
    // Check again, because a Ctrl-Z may have come while the rows were being laid out.
    if (this.#forgetRowsAfterShell()) return this.paint(above, withRows);
    this.#write(output);
    return Buffer.byteLength(output);
  }

  /** Prints `chunk` above the rows, on `stream`. */
  print(stream: Stream, chunk: StreamChunk): void {
    const wholeLines = typeof chunk === 'string' && chunk.endsWith('\n') && !this.#openLine.hasText;
    if (wholeLines && stream === this.#stream) this.paint(this.#retireFinished() + chunk, this.#mayRepaint());
    else this.#writeAround(chunk, () => writeQuietly(stream, chunk));
  }

  /** Like `print`, but waits for the end of a suspension, because the output would tear a prompt apart. */
  printWhenFree(stream: Stream, chunk: StreamChunk): void {
    if (this.#suspensions === 0) {
      this.print(stream, chunk);
      return;
    }
    this.#held.push({ stream, chunk });
    this.#heldBytes += chunk.length;
    if (this.#heldBytes > MAX_HELD_BYTES) this.#printHeld();
  }

  #printHeld(): void {
    this.#heldBytes = 0;
    for (const { stream, chunk } of this.#held.splice(0)) this.print(stream, chunk);
  }

  get #suspended(): boolean {
    return this.#suspensions > 0 || this.background;
  }

  get #showing(): boolean {
    return this.#rows.length > 0 || this.#paintedPrompt !== '';
  }

  readonly #onResize = (): void => void this.paint();

  #size(): Size {
    const sizes =
      this.#regions.length > 0 ? this.#regions.map((each) => each.size()) : [sizeOf(this.#stream)];
    return {
      columns: Math.max(...sizes.map(({ columns }) => columns)),
      rows: Math.min(...sizes.map(({ rows }) => rows)),
    };
  }

  #draw(): string[] {
    // Reserve a line for the cursor, and one for an unfinished line, which must not scroll off the screen.
    const room = this.#size().rows - (this.#openLine.hasText ? 2 : 1);
    this.#drawing = true;
    try {
      const regions = [...this.#regions];
      const shares = shareRows(
        regions.map((region) => region.height()),
        room,
      );
      const rows = regions.flatMap((region, at) => region.draw(shares[at]));
      // A user's layout may print, and so end the last live board.
      return this.#regions.length > 0 ? rows : [];
    } finally {
      this.#drawing = false;
    }
  }

  #changesTo(rows: readonly Row[]): string {
    const time = now();
    const repair = this.#patched && this.#rows.length > 0 && time - this.#drawnWholeAt >= REPAIR_MS;
    const changes = repair ? redrawRows(this.#rows.length, rows) : diffRows(this.#rows, rows);
    if (repair || this.#rows.length === 0) {
      this.#drawnWholeAt = time;
      this.#patched = false;
    } else if (changes !== '') this.#patched = true;
    return changes;
  }

  /** Forgets the rows once the shell has written below them, because their position is no longer known. */
  #forgetRowsAfterShell(): boolean {
    if (!this.#jobControl?.shellIntervened()) return false;
    this.#rows = [];
    this.#paintedPrompt = '';
    this.#openLine = new OpenLine();
    this.#cursorKnown = false;
    return true;
  }

  #retireFinished(): string {
    if (this.#drawing || this.#suspensions > 0 || this.#openLine.hasText) return '';
    return this.#regions.map((region) => region.retireFinished()).join('');
  }

  /** Moves to the start of an empty line, without touching text that is already there. */
  #startLine(): string {
    const known = this.#cursorKnown;
    this.#cursorKnown = true;
    if (this.#openLine.hasText) return '\r\n';
    // A line's worth of spaces wraps only if the cursor is not in the first column.
    const { columns } = this.#stream;
    return known || !columns || this.#suspended ? '' : `${' '.repeat(columns)}\r\x1b[K`;
  }

  /** Removes the rows, and returns the cursor to where other output left it. */
  #erase(): string {
    if (!this.#showing) return '';
    const columns = this.#stream.columns || Infinity;
    const linesOf = (row: Row): number =>
      reflows() ? Math.max(1, Math.ceil(row.cells.length / columns)) : 1;
    let output = moveUp(this.#rows.reduce((lines, row) => lines + linesOf(row), 0)) + ERASE_BELOW;
    this.#rows = [];
    this.#paintedPrompt = '';

    const { length, hasText } = this.#openLine;
    // A line that ends exactly at the margin goes on at the start of the next one.
    const atMargin = length > 0 && length % columns === 0;
    if (hasText && !atMargin) output += moveUp(1) + moveToColumn(length % columns);
    else if (hasText) this.#openLine.track('\n');
    return output;
  }

  /** Erases the rows, lets another writer's output through, and draws the rows again below it. */
  #writeAround<Result>(chunk: StreamChunk, write: () => Result): Result {
    if (this.#writing) return write();
    this.#forgetRowsAfterShell();
    const finished = this.#retireFinished();
    if (finished) this.paint(finished, false);
    this.#write(this.#erase());
    try {
      return this.#withoutCapture(write);
    } finally {
      this.#openLine.track(chunk);
      if (this.#mayRepaint()) this.paint();
    }
  }

  #mayRepaint(): boolean {
    const time = now();
    if (time - this.#repaints.since >= REPAINT_PERIOD_MS) this.#repaints = { since: time, count: 0 };
    return ++this.#repaints.count <= REPAINTS_PER_PERIOD;
  }

  #write(output: string): void {
    if (output !== '') this.#withoutCapture(() => writeQuietly(this.#stream, output));
  }

  #withoutCapture<Result>(write: () => Result): Result {
    const writing = this.#writing;
    this.#writing = true;
    try {
      return write();
    } finally {
      this.#writing = writing;
    }
  }

  #updateCapture(): void {
    if (!this.#regions.some((region) => region.capture)) {
      for (const release of this.#releaseCapture.splice(0)) release();
    } else if (this.#releaseCapture.length === 0) {
      this.#releaseCapture = streamsOfTerminal(this.#stream).map((stream) =>
        interceptWrites(stream, (chunk, write) => this.#writeAround(chunk, write)),
      );
    }
  }
}

/** Writes to any stream, above the live rows if its terminal has some. */
export function print(stream: Stream, chunk: StreamChunk): void {
  const screen = Screen.find(stream);
  if (screen) screen.print(stream, chunk);
  else writeQuietly(stream, chunk);
}

/** Like `print`, for a worker's output, which waits while the terminal is lent to a prompt. */
export function printWhenFree(stream: Stream, chunk: StreamChunk): void {
  const screen = Screen.find(stream);
  if (screen) screen.printWhenFree(stream, chunk);
  else writeQuietly(stream, chunk);
}
