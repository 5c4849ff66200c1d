import { now } from '../../../base/clock.js';
import { isFull } from '../../terminal/streams.js';
import { cut } from '../../text/cells.js';
import { formatClock, formatElapsed } from '../../text/time.js';
import type { SlowNotice } from '../facts.js';
import type { JobEntry } from '../job-list.js';
import { moreRow } from '../panel.js';
import { styled } from '../theme.js';
import { type BoardState, joinLines } from './output.js';

/** By default, progress is printed at these times, and then at each multiple of the last. */
const SCHEDULE_MS = [5000, 15_000, 30_000];
const MAX_ROWS = 10;
const TEXT_WIDTH = 200;

/** A task with no bar has nothing to add to its total. */
const isWorthALine = ({ role, job }: JobEntry): boolean =>
  !job.completed && (role === 'job' || role === 'total' || (role === 'task' && job.fraction !== undefined));

/** Shows that work goes on where rows cannot be redrawn. Each line starts with the time since the work began. */
export class Heartbeat {
  readonly #board: BoardState;
  #startedAt = now();
  #lastBeatMs = 0;
  readonly #slow: SlowNotice[] = [];

  constructor(board: BoardState) {
    this.#board = board;
  }

  /** Adds a line to the next frame's. */
  addSlow(notice: SlowNotice): void {
    this.#slow.push(notice);
  }

  /** The lines to print in this frame. Most frames have none. */
  textAt(time: number): string {
    const { jobs, stream } = this.#board;
    if (jobs.running === 0) [this.#startedAt, this.#lastBeatMs] = [time, 0];
    const elapsedMs = time - this.#startedAt;
    const stamp = `[${formatClock(elapsedMs)}] `;
    const slow = this.#slowLines(stamp);
    if (elapsedMs < this.#nextBeatMs() || isFull(stream)) return joinLines(slow);
    this.#lastBeatMs = elapsedMs;
    return joinLines([...slow, ...this.#progressLines(stamp)]);
  }

  #nextBeatMs(): number {
    const { plainInterval } = this.#board;
    const early = plainInterval === undefined ? SCHEDULE_MS.find((ms) => ms > this.#lastBeatMs) : undefined;
    const interval = plainInterval ?? (SCHEDULE_MS.at(-1) as number);
    return early ?? (Math.floor(this.#lastBeatMs / interval) + 1) * interval;
  }

  #progressLines(stamp: string): string[] {
    const { jobs, jobPanel } = this.#board;
    const worthy = jobs.all().filter(isWorthALine);
    const rows = worthy.filter(({ role }) => role !== 'total');
    const oldest = new Set(rows.toSorted((a, b) => a.job.startedAt - b.job.startedAt).slice(0, MAX_ROWS));
    const linesOf = (entries: JobEntry[]): string[] =>
      entries.flatMap((entry) => jobPanel.drawLines(entry, this.#board.size().columns, stamp));
    return [
      ...linesOf(rows.filter((entry) => oldest.has(entry))),
      ...(rows.length > MAX_ROWS ? [stamp + moreRow(rows.length - MAX_ROWS)] : []),
      ...linesOf(worthy.filter(({ role }) => role === 'total')),
    ];
  }

  #slowLines(stamp: string): string[] {
    const notices = this.#slow.splice(0);
    const texts = notices.slice(0, MAX_ROWS).map(({ label, elapsedMs, where }) => {
      const place = where === undefined ? '' : `, ${cut(where, TEXT_WIDTH)}`;
      return `${cut(label, TEXT_WIDTH, '...')} has run for ${formatElapsed(elapsedMs)}${place}`;
    });
    if (notices.length > MAX_ROWS) texts.push(`+${notices.length - MAX_ROWS} more`);
    return texts.map((text) => `${stamp}${styled('slow', 'yellow')}   ${text}`);
  }
}
