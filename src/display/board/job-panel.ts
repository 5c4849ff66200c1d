import { now } from '../../base/clock.js';
import { reasonOf, toText } from '../text/describe.js';
import { NO_WIDTHS } from './columns.js';
import { groupByParent, isOpenTotal, type JobEntry, type JobList } from './job-list.js';
import { type JobRow, layoutFailures, layoutLine, layoutRows } from './layout.js';
import { moreRow, type Panel, rowsShown } from './panel.js';
import type { Glyphs } from './theme.js';

/** Draws a board's jobs. */
export class JobPanel implements Panel {
  readonly #jobs: JobList;
  readonly #dimAfter: number;
  readonly #glyphs: Glyphs;
  readonly #log: (text: string) => void;
  readonly #broken = new WeakSet<object>();
  #widths = NO_WIDTHS;

  constructor(jobs: JobList, dimAfter: number, glyphs: Glyphs, log: (text: string) => void) {
    this.#jobs = jobs;
    this.#dimAfter = dimAfter;
    this.#glyphs = glyphs;
    this.#log = log;
  }

  height(): number {
    if (this.#jobs.size === 0) this.#widths = NO_WIDTHS;
    return this.#jobs.size;
  }

  draw(columns: number, room: number): string[] {
    const entries = this.#jobs.choose(rowsShown(this.#jobs.size, room));
    const rows = this.#layout(entries, columns, true);
    const hidden = this.#jobs.size - entries.length;
    if (hidden === 0 || rows.length === room) return rows;
    const aboveTotals = entries.findLastIndex((entry) => !isOpenTotal(entry)) + 1;
    return rows.toSpliced(aboveTotals, 0, moreRow(hidden));
  }

  drawFinal(columns: number): string[] {
    return this.drawRetired(groupByParent([...this.#jobs.retire(Infinity), ...this.#jobs.all()]), columns);
  }

  /** Draws rows for the scrollback. They never change again, so none is bold. */
  drawRetired(entries: readonly JobEntry[], columns: number): string[] {
    return this.#layout(entries, columns, false).flatMap((row, at) => [row, ...this.#below(entries[at])]);
  }

  drawLines(entry: JobEntry, columns: number): string[] {
    return [
      layoutLine(this.#rowOf(entry, now(), false, false), columns, this.#glyphs),
      ...this.#below(entry),
    ];
  }

  #below(entry: JobEntry): string[] {
    const failures = entry.failures?.();
    return failures ? layoutFailures(failures, this.#glyphs) : [];
  }

  #layout(entries: readonly JobEntry[], columns: number, live: boolean): string[] {
    const time = now();
    let head: JobEntry | undefined;
    const jobs = entries.map((entry) => {
      const nested = head !== undefined && entry.parent === head;
      if (!nested) head = entry;
      return this.#rowOf(entry, time, live, nested);
    });
    const { rows, wanted } = layoutRows(jobs, columns, this.#glyphs, this.#widths);
    this.#widths = wanted;
    return rows;
  }

  #rowOf({ job, role, style, parent }: JobEntry, time: number, live: boolean, nested: boolean): JobRow {
    const state = job.state(time, live ? this.#dimAfter : 0);
    // A child that is not drawn below its parent includes the parent's prefix.
    const family =
      nested || !parent ? undefined : [parent.job.prefix, job.prefix].filter(Boolean).join(' > ');
    const failed = job.status === 'failure' && role !== 'total';
    return {
      job: family ? { ...state, prefix: family } : state,
      style: {
        ...style,
        layout: this.#guard('layout', style.layout),
        formatProgress: this.#guard('formatProgress', style.formatProgress),
      },
      // A failed task gives its whole row to the reason.
      timed: role === 'task' || role === 'total' || (role === 'result' && !failed),
      nested,
      // A total needs no mark, because its summary says how it ended.
      marked: role !== 'total',
      whole: failed && !live,
    };
  }

  /**
   * Wraps a user's function. If it throws, the error is logged once and the wrapper returns `undefined` from then on.
   */
  #guard<Args extends unknown[]>(
    name: string,
    draw?: (...args: Args) => string,
  ): ((...args: Args) => string | undefined) | undefined {
    if (!draw) return undefined;
    return (...args) => {
      if (this.#broken.has(draw)) return undefined;
      try {
        return toText(draw(...args));
      } catch (error) {
        this.#broken.add(draw);
        this.#log(`threadboard: \`${name}\` threw, so the default takes over: ${reasonOf(error)}`);
        return undefined;
      }
    };
  }
}
