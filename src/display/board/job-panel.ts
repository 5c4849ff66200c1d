import { now } from '../../base/clock.js';
import { reasonOf, toText } from '../text/describe.js';
import { groupByParent, isOpenTotal, type JobEntry, type JobList } from './job-list.js';
import { plainLines, Table } from './layout.js';
import { isCustom, type RowStyle, type SafeStyle } from './options.js';
import { moreRow, type Panel, rowsShown } from './panel.js';
import type { JobRow } from './row.js';
import type { Glyphs } from './theme.js';

/** The board, as its panel of jobs sees it. */
interface JobPanelOwner {
  readonly jobs: JobList;
  readonly dimAfter: number;
  /** Whether this frame is drawn in the middle of the program's own code, which may not have filled in its job yet. */
  isEarlyFrame(): boolean;
  log(text: string): void;
}

/** A total's bar gets a line of its own if that leaves this many lines for the other rows. */
const LINES_FOR_ROWS = 4;

/** Draws a board's jobs. */
export class JobPanel implements Panel {
  readonly #owner: JobPanelOwner;
  readonly #jobs: JobList;
  readonly #glyphs: Glyphs;
  readonly #broken = new WeakSet<object>();
  #table = new Table();

  constructor(owner: JobPanelOwner, glyphs: Glyphs) {
    this.#owner = owner;
    this.#jobs = owner.jobs;
    this.#glyphs = glyphs;
  }

  height(): number {
    if (this.#jobs.size === 0) this.#table = new Table();
    return this.#jobs.size + this.#countTotalBars();
  }

  draw(columns: number, room: number): string[] {
    const time = now();
    const { size } = this.#jobs;
    const bars = this.#countTotalBars();
    const tall = room >= Math.min(size + bars, 2 * bars + LINES_FOR_ROWS);
    const roomForRows = tall ? room - bars : room;
    const entries = this.#jobs.choose(rowsShown(size, roomForRows), time);
    const lines = this.#table.draw(
      this.#rowsOf(entries, time, false),
      { columns, glyphs: this.#glyphs, time },
      tall,
    );
    const hidden = size - entries.length;
    if (hidden === 0 || entries.length === roomForRows) return lines;
    const totals = entries.length - 1 - entries.findLastIndex((entry) => !isOpenTotal(entry));
    const barsBelow = tall ? entries.slice(entries.length - totals).filter(hasTotalBar).length : 0;
    const indent = entries.some(({ style }) => isCustom(style)) ? '' : '  ';
    return lines.toSpliced(lines.length - totals - barsBelow, 0, indent + moreRow(hidden));
  }

  drawFinal(columns: number): string[] {
    return this.drawRetired(groupByParent([...this.#jobs.retire(Infinity), ...this.#jobs.all()]), columns);
  }

  /** Draws rows for the scrollback. */
  drawRetired(entries: readonly JobEntry[], columns: number): string[] {
    const time = now();
    return this.#table
      .copy()
      .draw(this.#rowsOf(entries, time, true), { columns, glyphs: this.#glyphs, time }, false);
  }

  /** A job's lines in a log. With a `stamp`, they report its progress. Without, they are its last. */
  drawLines(entry: JobEntry, columns: number, stamp?: string): string[] {
    const time = now();
    const [row] = this.#rowsOf([entry], time, stamp === undefined);
    return plainLines(row, { columns, glyphs: this.#glyphs, time }, stamp);
  }

  #countTotalBars(): number {
    return this.#jobs.openTotals().filter(hasTotalBar).length;
  }

  #rowsOf(entries: readonly JobEntry[], time: number, final: boolean): JobRow[] {
    let head: JobEntry | undefined;
    return entries.map((entry) => {
      const { job, role, style, parent, note, batch } = entry;
      const nested = head !== undefined && parent === head;
      if (!nested) head = entry;
      const state = job.state(time, final ? 0 : this.#owner.dimAfter);
      // A child that is not drawn below its parent includes the parent's prefix.
      const prefix =
        parent && !nested ? [parent.job.prefix, job.prefix].filter(Boolean).join(' > ') : job.prefix;
      const isCutShort = job.completed ? entry.interrupted === true : final;
      const unfinished = isCutShort && job.status === 'normal' && state.fraction !== 1;
      // The last frame of a job that was never completed shows it as it ended, not as if it were running.
      const shown = { ...state, prefix, complete: state.complete || (final && !isCustom(style) && !batch) };
      return { job: shown, role, note, batch, style: this.#safeStyle(style), nested, final, unfinished };
    });
  }

  #safeStyle(style: RowStyle): SafeStyle {
    const { layout, formatProgress } = style;
    return {
      ...style,
      layout: layout && ((job, columns) => this.#guard('layout', layout, job, columns)),
      formatProgress:
        formatProgress &&
        ((value, target) =>
          target === undefined
            ? formatWithoutTarget(formatProgress, value)
            : this.#guard('formatProgress', formatProgress, value, target)),
    };
  }

  /** Calls a user's function. If it throws, the error is logged once and the result is `undefined` from then on. */
  #guard<Args extends unknown[]>(
    name: string,
    draw: (...args: Args) => string,
    ...args: Args
  ): string | undefined {
    if (this.#broken.has(draw)) return undefined;
    try {
      return toText(draw(...args));
    } catch (error) {
      if (this.#owner.isEarlyFrame()) return '';
      this.#broken.add(draw);
      this.#owner.log(`threadboard: \`${name}\` threw, so the default takes over: ${reasonOf(error)}`);
      return undefined;
    }
  }
}

function hasTotalBar({ batch, style, job }: JobEntry): boolean {
  return batch !== undefined && !isCustom(style) && job.fraction !== undefined;
}

/** One function may serve a whole board, and need a target. The rows that have none then keep the default count. */
function formatWithoutTarget(
  format: (value: number, target: number) => string,
  value: number,
): string | undefined {
  try {
    const text = toText(Reflect.apply(format, undefined, [value, undefined]));
    return /undefined|NaN/.test(text) ? undefined : text;
  } catch {
    return undefined;
  }
}
