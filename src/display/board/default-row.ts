import { cut, fit, pad, width } from '../text/cells.js';
import { shorten } from '../text/shorten.js';
import { formatElapsed } from '../text/time.js';
import { COLUMNS, type Column, gapBefore, span, type Widths } from './columns.js';
import { countOf, drawBar, figuresOf, isCounting } from './progress.js';
import { type Canvas, CHILD_INDENT, type JobRow, MARK_WIDTH, markOf, WHOLE_TEXT_LIMIT } from './row.js';
import { STATUS_COLORS, styled, thinBar } from './theme.js';

/** A row of the default layout, with the text of each column but the bar. */
export interface Draft extends Record<Exclude<Column, 'bar'>, string> {
  readonly row: JobRow;
  readonly hasBar: boolean;
}

const GAP = gapBefore('summary');
const BAR_WIDTH = 30;
/** On a narrower screen a row has one time: a job shows its ETA, and a task its age. */
const BOTH_TIMES_COLUMNS = 100;
/** A row that has run for this long has a time that is worth noticing. */
const LONG_MS = 5000;
const NO_FIGURES = { percent: '', count: '', rate: '', eta: '' };

const clamp = (value: number, least: number, most: number): number => Math.max(least, Math.min(value, most));

/** Whether the row is given to a reason, instead of to its figures. */
function showsReason({ role, job, note }: JobRow): boolean {
  return role === 'retry' || note?.kind === 'slow' || (role === 'result' && job.status === 'failure');
}

function summaryOf({ job, note, unfinished }: JobRow): string {
  if (unfinished) return job.summary || 'unfinished';
  if (note?.kind === 'failed') return `${job.summary} (${note.text})`;
  if (note?.kind === 'slow') return note.text;
  return job.summary || (note && note.kind !== 'quick' ? note.text : '');
}

export function draftOf(row: JobRow, columns: number): Draft {
  const { job, role, note } = row;
  const figures = showsReason(row) ? NO_FIGURES : figuresOf(job, row.style, !row.final);
  // A full bar for each finished task would drown the bars that still move.
  const hasBar = figures.percent !== '' && !(role === 'result' && job.fraction === 1);
  const elapsed = role === 'retry' || role === 'calls' ? '' : formatElapsed(job.elapsedMs);
  const hasBothTimes = columns >= BOTH_TIMES_COLUMNS;
  const time = hasBothTimes || role === 'task' || job.complete ? elapsed : figures.eta || elapsed;
  return {
    row,
    hasBar,
    prefix: job.prefix,
    summary: summaryOf(row),
    percent: hasBar ? figures.percent : '',
    count: figures.count,
    rate: figures.rate,
    time: note?.kind === 'quick' && figures.count === '' ? note.text : time,
    eta: hasBothTimes ? figures.eta : '',
  };
}

const indentOf = ({ row }: Draft): string => (row.nested ? CHILD_INDENT : '');
const prefixWidth = (draft: Draft, limit: number): number =>
  indentOf(draft).length + width(draft.prefix, limit);

/** The columns that a row's prefix and summary need, with the prefix in a column of at least `prefixColumn`. */
export function textWidth(draft: Draft, prefixColumn: number, limit: number): number {
  const prefix = prefixWidth(draft, limit);
  if (draft.summary === '') return prefix;
  const head = Math.max(prefix, prefixColumn);
  return (head > 0 ? head + GAP.length : 0) + width(draft.summary, limit);
}

/** Widens `widths` to hold the row. Each figure reserves its longest form, so that it does not move as it grows. */
export function measure(widths: Widths, draft: Draft, columns: number): void {
  const { job, role, style, final } = draft.row;
  const widen = (column: Column, wanted: number): void => {
    widths[column] = Math.max(widths[column], Math.min(wanted, columns));
  };
  widen('time', '0.0s'.length);
  // A failure must not move the other rows' columns.
  if (showsReason(draft.row)) return;
  if (draft.summary !== '' || draft.count !== '') widen('prefix', prefixWidth(draft, columns));
  if (draft.count === '') return;
  widen('time', draft.time.length);
  widen('summary', width(draft.summary, columns));
  widen('count', width(draft.count, columns));
  widen('rate', job.unit === 'bytes' ? '999 MB/s'.length : '999k/s'.length);
  if (!draft.hasBar) return;
  widen('bar', BAR_WIDTH);
  widen('percent', '100%'.length);
  widen('count', width(countOf({ ...job, value: job.target ?? job.value }, style, !final), columns));
  if (job.complete) return;
  if (columns >= BOTH_TIMES_COLUMNS) widen('eta', Math.max('59s left'.length, draft.eta.length));
  else if (role !== 'task') widen('time', '59s left'.length);
}

/** Draws a row in columns of these widths. The table is `tableWidth` wide after the mark, and any slack goes to the text. */
export function defaultRow(draft: Draft, widths: Widths, tableWidth: number, canvas: Canvas): string {
  const { row } = draft;
  const room = canvas.columns - MARK_WIDTH;
  const figures = figuresPart(draft, widths, canvas);
  const afterFigures = row.job.complete || draft.count === '' ? span(widths, ['eta']) : 0;
  const figuresWidth = width(figures);
  // A row with no bar has more room for its text. If it has no count either, it may push its time to the right.
  const inTable = Math.max(0, tableWidth - figuresWidth - (afterFigures && afterFigures + GAP.length));
  const needed = textWidth(draft, widths.prefix, WHOLE_TEXT_LIMIT);
  const mark = `${markOf(row, canvas)} `;

  if (draft.count === '' || (row.final && row.job.status === 'failure')) {
    const available = room - figuresWidth;
    if (needed > available && row.final && row.job.status === 'failure')
      return mark + wholeRow(draft, canvas);
    // On a narrow screen the text is worth more than the time.
    if (needed > available && available < 4 * figuresWidth)
      return (mark + textPart(draft, widths, room, canvas)).trimEnd();
    if (needed > inTable)
      return mark + textPart(draft, widths, Math.min(needed, available), canvas) + figures;
  }
  const text = textPart(draft, widths, inTable, canvas);
  return (mark + text + (text === '' ? figures.replace(/^ {1,2}/, '') : figures)).trimEnd();
}

/** A failure that does not fit, with all of its own text. A task's reason may go below its name. */
function wholeRow({ row, prefix, summary, percent, count }: Draft, { columns, glyphs }: Canvas): string {
  const whole = (text: string): string => cut(text, WHOLE_TEXT_LIMIT, glyphs.ellipsis);
  const [prefixStyle, summaryStyle] = textStyles(row);
  const join = (reason: string): string =>
    [styled(whole(prefix), ...prefixStyle), styled(whole(reason), ...summaryStyle), percent, whole(count)]
      .filter(Boolean)
      .join(GAP);
  if (row.role !== 'result') return join(summary);
  // The place in the code is left out if that saves a line, because the batch's summary has it too.
  const fits = (line: string): boolean => MARK_WIDTH + width(line) <= columns;
  const reasons = [summary, row.job.summary];
  const below = reasons.map((reason) => CHILD_INDENT + styled(whole(reason), ...summaryStyle));
  return (
    reasons.map(join).find(fits) ??
    `${whole(prefix)}\n${' '.repeat(MARK_WIDTH)}${below.find(fits) ?? below[0]}`
  );
}

/** The columns from the row's first figure on, each with the gap before it. */
function figuresPart(draft: Draft, widths: Widths, { glyphs }: Canvas): string {
  const { job, style } = draft.row;
  const quiet = job.status === 'failure' ? [] : ['dim'];
  const time = draft.time.padStart(widths.time);
  if (draft.count === '')
    return draft.time && GAP + styled(time, ...(job.complete || job.elapsedMs < LONG_MS ? quiet : []));
  if (!draft.hasBar && widths.count === 0) {
    // With no column of its own, a count stands in for the bar.
    const count = cut(draft.count, span(widths, ['bar', 'percent']) || draft.count.length, glyphs.ellipsis);
    return (
      GAP +
      styled(count, ...(job.complete ? quiet : [])) +
      (widths.time > 0 ? GAP + styled(time, ...quiet) : '')
    );
  }

  const shown = COLUMNS.slice(COLUMNS.indexOf(draft.hasBar ? 'bar' : 'count')).filter(
    (column) => widths[column] > 0 && !(column === 'eta' && job.complete),
  );
  const cellOf = (column: Column): string => {
    if (column === 'bar') {
      const color =
        job.status === 'normal' ? [draft.row.unfinished ? 'yellow' : 'cyan'] : STATUS_COLORS[job.status];
      return style.preset
        ? drawBar(job, widths.bar, style.preset)
        : thinBar(job.fraction ?? 0, widths.bar, color, glyphs);
    }
    const text = fit(draft[column], widths[column], glyphs.ellipsis, 'right');
    const isMain =
      !job.complete &&
      (column === 'percent' || draft[column].endsWith(' left') || (column === 'count' && !draft.hasBar));
    return isMain || draft[column] === '' ? text : styled(text, ...quiet);
  };
  return shown.map((column) => gapBefore(column) + cellOf(column)).join('');
}

/** The styles of a row's prefix and summary. Its name is bold while it changes, and faint once it has succeeded. */
function textStyles(row: JobRow): [prefix: readonly string[], summary: readonly string[]] {
  const { job, role, note, final, unfinished } = row;
  if (note?.kind === 'starting') return [[], ['dim']];
  if (note?.kind === 'slow' || note?.kind === 'retry') return [[], ['yellow']];
  const isHighlighted =
    job.active && !final && role !== 'result' && (note?.kind !== 'quick' || isCounting(job));
  const weight = isHighlighted ? ['bold'] : [];
  if (job.status === 'failure' || job.status === 'warning') {
    // The colour goes to the reason, if there is one, so that a list of failures is not a wall of red.
    const color = STATUS_COLORS[job.status];
    return [job.summary === '' ? [...color, ...weight] : weight, color];
  }
  return job.complete && !isHighlighted && !unfinished && role !== 'total'
    ? [['dim'], ['dim']]
    : [weight, []];
}

/** The prefix and summary in exactly `room` columns. Each may use space that the other leaves empty. */
function textPart(draft: Draft, widths: Widths, room: number, { glyphs: { ellipsis } }: Canvas): string {
  const prefix = prefixWidth(draft, room);
  const summary = width(draft.summary, room);
  const column = Math.min(widths.prefix, draft.count === '' ? Math.ceil((room * 2) / 3) : room);
  let split: number;
  if (summary === 0) split = room;
  else if (prefix <= column) split = clamp(room - GAP.length - summary, prefix, column);
  else {
    // Reserve the summary's whole column, so that the prefix is not cut differently for each summary.
    const held = Math.max(widths.summary, Math.min(summary, Math.floor(room / 2)));
    split = clamp(room - GAP.length - held, column, prefix);
  }
  const indent = indentOf(draft);
  const [prefixStyle, summaryStyle] = textStyles(draft.row);
  const name = indent + styled(shorten(draft.prefix, split - indent.length, ellipsis), ...prefixStyle);
  const gap = split > 0 ? GAP : '';
  const left = room - split - gap.length;
  if (summary === 0 || left <= ellipsis.length) return pad(name, room);
  const text = (showsReason(draft.row) ? cut : shorten)(draft.summary, left, ellipsis);
  return pad(name, split) + gap + pad(styled(text, ...summaryStyle), left);
}
