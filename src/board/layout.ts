import type { JobState } from '../job/types.js';
import { cut, fit, width } from '../text/cells.js';
import { COLUMNS, type Column, fitColumns, gapBefore, span, type Widths } from './columns.js';
import type { SafeStyle } from './options.js';
import { BAR_SIZE, drawBar, type Figures, figuresOf, fillTemplate } from './progress.js';
import { colorRow, type Glyphs } from './theme.js';

export interface JobRow {
  readonly job: JobState;
  readonly style: SafeStyle;
  readonly timed: boolean;
}

/** The most that a prefix or summary takes in a plain line, in columns. */
const PLAIN_TEXT_LIMIT = 4000;

/** The row as the user's layout or template draws it, if there is one. */
function customRow(
  { job, style }: JobRow,
  figures: Figures,
  columns: number,
  glyphs: Glyphs,
): string | undefined {
  const drawn = style.layout?.(job, columns);
  const format = style.format ?? style.preset?.format;
  if (drawn !== undefined || format === undefined) return drawn;
  // Cutting also closes any colour that the text left open.
  const shown = { ...job, prefix: cut(job.prefix, columns), summary: cut(job.summary, columns) };
  return fillTemplate(format, shown, style.preset ?? glyphs.cells, figures);
}

/** Widens `widths` to hold the row. Figures get the room of their longest form, so that they stay in place. */
function measure(widths: Widths, { job, style }: JobRow, figures: Figures, columns: number): void {
  const widen = (column: Column, wanted: number): void => {
    widths[column] = Math.max(widths[column], Math.min(wanted, columns));
  };
  widen('prefix', width(job.prefix, columns));
  if (figures.time === '') return;
  widen('summary', width(job.summary, columns));
  widen('time', figures.time.length);
  if (figures.count === '') return;
  widen('count', width(figures.count, columns));
  widen('rate', job.unit === 'bytes' ? '999 MB/s'.length : '999k/s'.length);
  if (job.target === undefined) return;
  widen('bar', BAR_SIZE);
  widen('percent', '100%'.length);
  widen('count', width(figuresOf({ ...job, value: job.target }, style, false).count, columns));
  widen('time', 'ETA 0:00'.length);
}

function defaultRow(
  { job, style }: JobRow,
  figures: Figures,
  widths: Widths,
  columns: number,
  glyphs: Glyphs,
): string {
  const { ellipsis } = glyphs;
  let row = '';
  const add = (column: Column, text: string, room = widths[column], align?: 'right'): void => {
    if (room > 0) row += (row && gapBefore(column)) + fit(text, room, ellipsis, align);
  };

  if (figures.time === '') {
    // With no figures to line up, the text has the whole row.
    const room = job.summary === '' ? columns : widths.prefix;
    add('prefix', job.prefix, room);
    return (row + (row && gapBefore('summary')) + cut(job.summary, columns + 1)).trimEnd();
  }

  add('prefix', job.prefix);
  add('summary', job.summary);
  if (job.target === undefined) {
    add('bar', widths.count === 0 ? figures.count : '', span(widths, ['bar', 'percent']), 'right');
  } else {
    add('bar', widths.bar > 0 ? drawBar(job, widths.bar, style.preset ?? glyphs.cells) : '');
    add('percent', figures.percent, widths.percent, 'right');
  }
  add('count', figures.count, widths.count, 'right');
  add('rate', figures.rate, widths.rate, 'right');
  add('time', figures.time);
  return row.trimEnd();
}

/**
 * Draws one row for each job, with the columns of the default layout aligned.
 * `least` is the `wanted` of the frame before: columns only ever widen, so changing text does not shake the bars.
 */
export function layoutRows(
  jobs: readonly JobRow[],
  columns: number,
  glyphs: Glyphs,
  least: Widths,
): { rows: string[]; wanted: Widths } {
  const wanted = { ...least };
  const drafts = jobs.map((row) => {
    const figures = figuresOf(row.job, row.style, row.timed);
    const custom = customRow(row, figures, columns, glyphs);
    if (custom === undefined) measure(wanted, row, figures, columns);
    return { row, figures, custom };
  });

  const widths = fitColumns(wanted, columns);
  if (span(widths, COLUMNS.slice(1)) === 0 && jobs.some(({ job }) => job.summary !== '')) {
    // Only rows of text are left to make room for a summary beside a long prefix.
    widths.prefix = Math.min(widths.prefix, Math.ceil((columns * 2) / 3));
  }
  const rows = drafts.map(({ row, figures, custom }) => {
    const text = custom ?? defaultRow(row, figures, widths, columns, glyphs);
    return colorRow(cut(text, columns, glyphs.ellipsis), row.job);
  });
  return { rows, wanted };
}

/** A job as one line of a log file: no bar, no padding, and its status in words where it went wrong. */
export function layoutLine(row: JobRow, columns: number, glyphs: Glyphs): string {
  const { job } = row;
  const figures = figuresOf(job, row.style, row.timed);
  const custom = customRow(row, figures, columns, glyphs);
  const status = job.status === 'failure' || job.status === 'warning' ? `[${job.status}]` : '';
  const parts =
    custom === undefined ? [job.prefix, job.summary, ...Object.values(figures), status] : [custom];
  const line = parts.map((part) => cut(part, PLAIN_TEXT_LIMIT, glyphs.ellipsis)).filter(Boolean);
  return colorRow(line.join('  '), { ...job, active: false, complete: false });
}
