import type { JobState } from '../job/types.js';
import { cut } from '../text/cells.js';
import { fitColumns, type Widths } from './columns.js';
import { defaultRow, measure, type RowParts } from './default-row.js';
import type { FailureList } from './job-list.js';
import type { SafeStyle } from './options.js';
import { moreRow } from './panel.js';
import { type Figures, figuresOf, fillTemplate } from './progress.js';
import { colorRow, type Glyphs, styled } from './theme.js';

export interface JobRow {
  readonly job: JobState;
  readonly style: SafeStyle;
  /** Whether the row shows its elapsed time before it has counted anything. */
  readonly timed: boolean;
  /** Whether the row is drawn below its parent. */
  readonly nested: boolean;
  /** Whether the row gets a mark when the job finishes. */
  readonly marked: boolean;
  /** Whether the row wraps instead of being cut. */
  readonly whole: boolean;
}

/** Even in a row that wraps, a prefix or summary is cut at this many columns. */
const WHOLE_TEXT_LIMIT = 16_000;
const INDENT = '  ';

const wholeText = (text: string, glyphs: Glyphs): string => cut(text, WHOLE_TEXT_LIMIT, glyphs.ellipsis);

const joined = (parts: readonly string[], glyphs: Glyphs): string =>
  parts
    .map((part) => wholeText(part, glyphs))
    .filter(Boolean)
    .join('  ');

/** The row as the user's layout or template draws it, if there is one. */
function customRow(
  { job, style, nested, whole }: JobRow,
  figures: Figures,
  columns: number,
  glyphs: Glyphs,
): string | undefined {
  const indent = nested ? INDENT : '';
  const format = style.format ?? style.preset?.format;
  let drawn = style.layout?.(job, Math.max(1, columns - indent.length));
  if (drawn === undefined && format !== undefined) {
    drawn = fillTemplate(
      format,
      job,
      style.preset ?? glyphs.cells,
      figures,
      whole ? WHOLE_TEXT_LIMIT : columns,
    );
  }
  return drawn && indent + drawn;
}

function partsOf({ job, style, timed, nested, marked }: JobRow, glyphs: Glyphs): RowParts {
  const figures = figuresOf(job, style, timed);
  // A text-only job that completes with no status gets no mark, because it has no outcome to show.
  const hasMark = marked && job.complete && (job.status !== 'normal' || figures.time !== '');
  return {
    job,
    style,
    figures,
    lead: (nested ? INDENT : '') + (hasMark ? `${glyphs.marks[job.status]} ` : ''),
  };
}

/** `row` if it holds all of the job's text, and otherwise a longer line that does. */
function uncut(row: string, { job, figures, lead }: RowParts, glyphs: Glyphs): string {
  const texts = [job.prefix, job.summary];
  if (texts.every((text) => row.includes(wholeText(text, glyphs).trimEnd()))) return row;
  return lead + joined([...texts, ...Object.values(figures)], glyphs);
}

/**
 * Draws one row for each job, with the columns of the default layout aligned. Pass the previous frame's `wanted` as
 * `least`: columns then only widen, so changing text does not move the bars.
 */
export function layoutRows(
  jobs: readonly JobRow[],
  columns: number,
  glyphs: Glyphs,
  least: Widths,
): { rows: string[]; wanted: Widths } {
  const wanted = { ...least };
  const drafts = jobs.map((row) => {
    const draft = partsOf(row, glyphs);
    const custom = customRow(row, draft.figures, columns, glyphs);
    if (custom === undefined) measure(wanted, draft, columns);
    return { draft, custom, whole: row.whole };
  });

  const widths = fitColumns(wanted, columns);
  const rows = drafts.map(({ draft, custom, whole }) => {
    const text = custom ?? defaultRow(draft, widths, columns, glyphs);
    if (!whole) return colorRow(cut(text, columns, glyphs.ellipsis), draft.job);
    return colorRow(custom === undefined ? uncut(text, draft, glyphs) : wholeText(text, glyphs), draft.job);
  });
  return { rows, wanted };
}

/** A job as one line of a log file: no bar, no padding, and a warning or failure in words. */
export function layoutLine(row: JobRow, columns: number, glyphs: Glyphs): string {
  const { job } = row;
  const figures = figuresOf(job, row.style, row.timed);
  const custom = customRow(row, figures, columns, glyphs);
  const status = job.status === 'failure' || job.status === 'warning' ? `[${job.status}]` : '';
  const parts =
    custom === undefined ? [job.prefix, job.summary, ...Object.values(figures), status] : [custom];
  return colorRow(joined(parts, glyphs), { ...job, active: false, complete: false });
}

export function layoutFailures({ heading, listed, others }: FailureList, glyphs: Glyphs): string[] {
  const rows = listed.map(
    ({ label, reason }) => `${glyphs.marks.failure} ${joined([label, reason], glyphs)}`,
  );
  return [
    wholeText(heading, glyphs),
    ...rows.map((row) => styled(row, 'red')),
    ...(others > 0 ? [moreRow(others)] : []),
  ];
}
