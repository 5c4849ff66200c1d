import type { JobState } from '../job/types.js';
import { fit, width } from '../text/cells.js';
import { shorten } from '../text/shorten.js';
import { type Column, gapBefore, span, type Widths } from './columns.js';
import type { SafeStyle } from './options.js';
import { BAR_SIZE, drawBar, type Figures, figuresOf } from './progress.js';
import type { Glyphs } from './theme.js';

/** What a row of the default layout is drawn from. */
export interface RowParts {
  readonly job: JobState;
  readonly style: SafeStyle;
  readonly figures: Figures;
  /** Text before the prefix that is never cut: a child's indent, and a finished job's mark. */
  readonly lead: string;
}

const GAP = gapBefore('summary');

const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(value, most));

const prefixWidth = ({ job, lead }: RowParts, columns: number): number =>
  job.prefix === '' ? lead.trimEnd().length : lead.length + width(job.prefix, columns);

/** Widens `widths` to hold the row. Each figure reserves its longest form, so that it does not move as it grows. */
export function measure(widths: Widths, draft: RowParts, columns: number): void {
  const { job, style, figures } = draft;
  const widen = (column: Column, wanted: number): void => {
    widths[column] = Math.max(widths[column], Math.min(wanted, columns));
  };
  widen('prefix', prefixWidth(draft, columns));
  if (figures.time === '') return;
  widen('summary', width(job.summary, columns));
  widen('time', figures.time.length);
  if (figures.count === '') return;
  widen('count', width(figures.count, columns));
  widen('rate', job.unit === 'bytes' ? '999 MB/s'.length : '999k/s'.length);
  if (job.fraction === undefined) return;
  widen('bar', BAR_SIZE);
  widen('percent', '100%'.length);
  widen('count', width(figuresOf({ ...job, value: job.target ?? job.value }, style, false).count, columns));
  widen('time', 'ETA 0:00'.length);
}

export function defaultRow(draft: RowParts, widths: Widths, columns: number, glyphs: Glyphs): string {
  if (draft.figures.time === '') {
    // A row with no figures gives its whole width to the text. The prefix gets at most two thirds.
    const prefix = Math.min(widths.prefix, Math.ceil((columns * 2) / 3));
    return textPart(draft, { ...widths, prefix }, columns, glyphs.ellipsis).trimEnd();
  }
  const figures = figuresPart(draft, widths, glyphs);
  const textWidth = span(widths, ['prefix', 'summary']);
  if (textWidth === 0) return figures.replace(/^ {1,2}/, '');
  // With no bar, the first columns of figures are empty, so the text may use them.
  const spare = draft.job.fraction === undefined ? Math.max(0, figures.search(/\S|$/) - GAP.length) : 0;
  return (textPart(draft, widths, textWidth + spare, glyphs.ellipsis) + figures.slice(spare)).trimEnd();
}

/** The columns from the bar on, each with the gap before it. */
function figuresPart({ job, style, figures }: RowParts, widths: Widths, glyphs: Glyphs): string {
  let part = '';
  const add = (column: Column, text: string, room = widths[column]): void => {
    if (room > 0)
      part += gapBefore(column) + fit(text, room, glyphs.ellipsis, column === 'time' ? 'left' : 'right');
  };
  if (job.fraction === undefined) {
    add(
      widths.bar > 0 ? 'bar' : 'percent',
      widths.count === 0 ? figures.count : '',
      span(widths, ['bar', 'percent']),
    );
  } else {
    add('bar', widths.bar > 0 ? drawBar(job, widths.bar, style.preset ?? glyphs.cells) : '');
    add('percent', figures.percent);
  }
  add('count', figures.count);
  add('rate', figures.rate);
  add('time', figures.time);
  return part.trimEnd();
}

/** The prefix and summary in exactly `room` columns. Each may use space that the other leaves empty. */
function textPart(draft: RowParts, widths: Widths, room: number, ellipsis: string): string {
  const { job, lead } = draft;
  const prefix = prefixWidth(draft, room);
  const summary = width(job.summary, room);
  let split: number;
  if (summary === 0) split = room;
  else if (prefix <= widths.prefix) split = clamp(room - GAP.length - summary, prefix, widths.prefix);
  else {
    // Reserve the summary's whole column, so that the prefix is not cut differently for each summary.
    const held = Math.max(widths.summary, Math.min(summary, Math.floor(room / 3)));
    split = clamp(room - GAP.length - held, widths.prefix, prefix);
  }
  const head = fit(lead + shorten(job.prefix, split - lead.length, ellipsis), split, '');
  const gap = split > 0 ? GAP : '';
  const left = room - split - gap.length;
  return fit(left > ellipsis.length ? head + gap + shorten(job.summary, left, ellipsis) : head, room, '');
}
