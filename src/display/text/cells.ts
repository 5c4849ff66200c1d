import { lazy } from '../../base/lazy.js';
import { RESET, sanitize } from './escapes.js';
import { StyleTracker } from './style-tracker.js';

/** One column of a row. A wide character is followed by a cell with no text. */
export interface Cell {
  readonly text: string;
  /** SGR parameters; empty for the default style. */
  readonly style: string;
}

/** ASCII, Latin letters, box drawing, bar cells, marks and spinners: one code unit and one column each. */
const NARROW = /^[ -~\xa0-\xac\xae-\u02ff\u2026\u21bb\u2500-\u25a0\u2713\u2717\u2800-\u28ff]*$/;
const COLORS = /\x1b\[([\d;:]*)m/g;

/** How much of a text is examined for one row, in code units. It bounds the cost of a frame. */
export const ROW_SOURCE_LIMIT = 16_384;

const stringWidth = lazy<typeof import('string-width')>('string-width');
const knownWidths = new Map<string, number>();
let segmenter: Intl.Segmenter | undefined;

export function isNarrow(text: string): boolean {
  return NARROW.test(text);
}

export function withoutColors(text: string): string {
  return text.includes('\x1b') ? text.replace(COLORS, '') : text;
}

function graphemeWidth(grapheme: string): number {
  let width = knownWidths.get(grapheme);
  if (width !== undefined) return width;
  try {
    width = isNarrow(grapheme) ? 1 : stringWidth().default(grapheme);
  } catch {
    // The program's own `import()` of string-width is in progress, so guess until it is done.
    return grapheme < '\u1100' ? 1 : 2;
  }
  if (knownWidths.size >= 10_000) knownWidths.clear();
  knownWidths.set(grapheme, width);
  return width;
}

function appendCells(cells: Cell[], text: string, style: string, limit: number): void {
  if (isNarrow(text)) {
    for (let at = 0; at < text.length && cells.length <= limit; at++) cells.push({ text: text[at], style });
    return;
  }
  segmenter ??= new Intl.Segmenter();
  for (const { segment } of segmenter.segment(text)) {
    if (cells.length > limit) return;
    const width = graphemeWidth(segment);
    for (let column = 0; column < width; column++) cells.push({ text: column === 0 ? segment : '', style });
  }
}

/**
 * Lays out any text on one row. Line breaks and tabs become spaces, and all escape sequences but colours are removed.
 * It stops once it has more than `limit` cells.
 */
export function toCells(text: string, limit = Infinity): Cell[] {
  const head = text.slice(0, ROW_SOURCE_LIMIT);
  const source = isNarrow(withoutColors(head)) ? head : sanitize(head).replace(/[\n\t]/g, ' ');
  const cells: Cell[] = [];
  const tracker = new StyleTracker();
  source.split(COLORS).forEach((part, position) => {
    if (position % 2 === 1) tracker.apply(part);
    else if (part !== '') appendCells(cells, part, tracker.style, limit);
  });
  return cells;
}

/** The text of `cells`, ending in the default style. */
export function fromCells(cells: readonly Cell[]): string {
  let text = '';
  let style = '';
  for (const cell of cells) {
    if (cell.style !== style) {
      text += (style && RESET) + (cell.style && `\x1b[${cell.style}m`);
      style = cell.style;
    }
    text += cell.text;
  }
  return text + (style && RESET);
}

/** The leading cells that fit in `columns` without splitting a wide character. */
export function clip(cells: readonly Cell[], columns: number): Cell[] {
  let end = Math.max(0, columns);
  while (end > 0 && cells[end]?.text === '') end--;
  return cells.slice(0, end);
}

/** The columns that `text` takes on one row. It may stop counting past `limit`. */
export function width(text: string, limit = Infinity): number {
  const plain = withoutColors(text);
  return isNarrow(plain) ? plain.length : toCells(text, limit).length;
}

/** Makes `text` safe for one row of at most `columns`, ending in `ellipsis` if it had to be cut. */
export function cut(text: string, columns: number, ellipsis = ''): string {
  if (text.length <= columns && isNarrow(text)) return text;
  const cells = toCells(text, columns);
  if (cells.length <= columns) return fromCells(cells);
  const mark = ellipsis.length < columns ? ellipsis : '';
  return fromCells(clip(cells, columns - mark.length)) + mark;
}

/** Fills text that has been cut already with spaces, up to `columns`. */
export function pad(text: string, columns: number): string {
  return text + ' '.repeat(Math.max(0, columns - width(text)));
}

/** Cuts or pads `text` to exactly `columns`. */
export function fit(
  text: string,
  columns: number,
  ellipsis: string,
  align: 'left' | 'right' = 'left',
): string {
  const shown = cut(text, columns, ellipsis);
  const padding = ' '.repeat(Math.max(0, columns - width(shown)));
  return align === 'left' ? shown + padding : padding + shown;
}

/** Breaks `text` into rows of at most `columns`, at its line ends and wherever a line is too long. */
export function wrap(text: string, columns: number): string[] {
  const rows: string[] = [];
  for (const line of sanitize(text).split('\n')) {
    let cells = toCells(line);
    do {
      const row = clip(cells, columns);
      rows.push(fromCells(row));
      cells = cells.slice(Math.max(1, row.length));
    } while (cells.length > 0);
  }
  return rows;
}
