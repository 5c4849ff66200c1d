import { cut, width } from '../text/cells.js';
import { formatClock } from '../text/time.js';
import { fitColumns, NO_WIDTHS, span, type Widths } from './columns.js';
import { type Draft, defaultRow, draftOf, measure, textWidth } from './default-row.js';
import { isCustom } from './options.js';
import { figuresOf, fillTemplate, isCounting } from './progress.js';
import { type Canvas, CHILD_INDENT, type JobRow, MARK_WIDTH, WHOLE_TEXT_LIMIT } from './row.js';
import { STATUS_COLORS, styled } from './theme.js';
import { endingOf, finishedTotal, listCounters, runningTotal } from './total.js';

/** A board with a total is at least this wide, if the screen is. */
const TOTAL_WIDTH = 80;

/** A failure and a batch's last row are never cut, once they are final. */
const isWhole = ({ final, role, job }: JobRow): boolean =>
  final && (job.status === 'failure' || role === 'total');

/** The row as the user's layout or template draws it, if there is one. */
function customRow(row: JobRow, { columns, glyphs }: Canvas): string | undefined {
  const { job, style } = row;
  const indent = row.nested ? CHILD_INDENT : '';
  const format = style.format ?? style.preset?.format;
  let drawn = style.layout?.(job, Math.max(1, columns - indent.length));
  if (drawn === undefined && format !== undefined) {
    const limit = isWhole(row) ? WHOLE_TEXT_LIMIT : columns;
    drawn = fillTemplate(format, job, style.preset ?? glyphs.cells, figuresOf(job, {}, false), limit);
  }
  return drawn && indent + drawn;
}

/** We cannot tell a custom row's text from its figures, so its status and its changes style all of it. */
function styleCustomRow(text: string, row: JobRow, { columns, glyphs }: Canvas): string {
  const { status, active, complete } = row.job;
  const isFaint = complete && status !== 'failure' && row.role !== 'total';
  const shown = cut(text, isWhole(row) ? WHOLE_TEXT_LIMIT : columns, glyphs.ellipsis);
  return styled(shown, ...STATUS_COLORS[status], ...(active ? ['bold'] : isFaint ? ['dim'] : []));
}

/** Lays out a board's rows. Its columns only widen from frame to frame, so that changing text does not move the bars. */
export class Table {
  readonly #wanted: Widths = { ...NO_WIDTHS };
  /** The width that rows with no figures, and totals, have asked for. */
  #leastWidth = 0;

  /** A table that starts with the same columns. Its rows do not widen this one's. */
  copy(): Table {
    const copy = new Table();
    Object.assign(copy.#wanted, this.#wanted);
    copy.#leastWidth = this.#leastWidth;
    return copy;
  }

  /** The lines of these rows. With `tall`, a running total takes two. */
  draw(rows: readonly JobRow[], canvas: Canvas, tall: boolean): string[] {
    const { columns } = canvas;
    const customs = rows.map((row) => customRow(row, canvas));
    const drafts = rows.map((row, at) =>
      customs[at] !== undefined || row.batch ? undefined : draftOf(row, columns),
    );
    const totals = rows.filter((row, at) => row.batch && customs[at] === undefined && !row.job.complete);
    this.#measure(
      drafts.filter((draft) => draft !== undefined),
      totals.length > 0,
      columns,
    );

    const room = columns - MARK_WIDTH;
    const widths = fitColumns(this.#wanted, room);
    const tableWidth = Math.max(span(widths), Math.min(this.#leastWidth, room));
    const longestTitle = Math.max(0, ...totals.map(({ job }) => width(job.prefix, columns)));
    const titleWidth = Math.min(longestTitle, Math.ceil(columns / 3));

    return rows.flatMap((row, at) => {
      const [custom, draft, { batch }] = [customs[at], drafts[at], row];
      const ending = batch && row.final ? endingOf(row, batch, canvas) : [];
      if (custom !== undefined) return [styleCustomRow(custom, row, canvas), ...ending];
      if (!batch) return defaultRow(draft as Draft, widths, tableWidth, canvas);
      if (row.job.complete || row.final) return [finishedTotal(row, canvas), ...ending];
      // A custom row was given one line, even if its layout has thrown since.
      const shape = { titleWidth, edge: MARK_WIDTH + tableWidth, tall: tall && !isCustom(row.style) };
      return runningTotal(row, batch, shape, canvas);
    });
  }

  #measure(drafts: readonly Draft[], hasTotal: boolean, columns: number): void {
    const wanted = this.#wanted;
    for (const draft of drafts) measure(wanted, draft, columns);
    if (hasTotal) this.#leastWidth = Math.max(this.#leastWidth, TOTAL_WIDTH - MARK_WIDTH);
    if (wanted.count > 0) return;
    // With no figures to line up with, the times line up after the longest text.
    for (const draft of drafts) {
      if (draft.row.job.status === 'failure' || draft.row.note) continue;
      this.#leastWidth = Math.max(
        this.#leastWidth,
        textWidth(draft, wanted.prefix, columns) + 2 + wanted.time,
      );
    }
  }
}

/** The time at the end of a plain line. A total's progress line needs none beside its stamp. */
function plainTime({ job, role, batch, final }: JobRow, eta: string): string {
  if (!final) return eta || (batch ? '' : formatClock(job.elapsedMs));
  // A failed task gives its whole line to the reason.
  const isTextOnly = role === 'job' || (role === 'result' && job.status === 'failure');
  return isTextOnly && !isCounting(job) ? '' : formatClock(job.elapsedMs);
}

function outcomeOf({ job: { status }, unfinished }: JobRow): string {
  if (unfinished) return '[unfinished]';
  return status === 'failure' || status === 'warning' ? `[${status}]` : '';
}

/** A job as lines of a log file: no bar, no padding, and its outcome in words. The default layout starts with `stamp`. */
export function plainLines(row: JobRow, canvas: Canvas, stamp = ''): string[] {
  const { job, batch, final } = row;
  const custom = customRow(row, canvas);
  const { percent, count, rate, eta } = figuresOf(job, row.style, false);
  const counters = batch && !final ? listCounters(batch) : '';
  const parts =
    custom === undefined
      ? [job.prefix, job.summary, percent, count, counters, rate, plainTime(row, eta), outcomeOf(row)]
      : [custom];
  const texts = parts.map((part) => cut(part, WHOLE_TEXT_LIMIT, canvas.glyphs.ellipsis)).filter(Boolean);
  const line = styled(texts.join('  '), ...STATUS_COLORS[job.status]);
  // A log has no width, and each of the summary's facts stays on one line for `grep`.
  const ending = batch && final ? endingOf(row, batch, { ...canvas, columns: Infinity }) : [];
  return [custom === undefined ? stamp + line : line, ...ending];
}
