/** The columns of the default layout that follow the mark, from left to right. */
export const COLUMNS = ['prefix', 'summary', 'bar', 'percent', 'count', 'rate', 'time', 'eta'] as const;
export type Column = (typeof COLUMNS)[number];

/** The width of each column; 0 for one that is not shown. */
export type Widths = Record<Column, number>;

export const NO_WIDTHS: Widths = {
  prefix: 0,
  summary: 0,
  bar: 0,
  percent: 0,
  count: 0,
  rate: 0,
  time: 0,
  eta: 0,
};

/** The order in which columns shrink on a narrow screen, each down to the given width. */
const SHRINK_ORDER: readonly (readonly [Column, number])[] = [
  ['bar', 20],
  ['summary', 28],
  ['prefix', 28],
  ['bar', 10],
  ['summary', 16],
  ['prefix', 16],
  ['rate', 0],
  ['count', 0],
  ['eta', 0],
  ['time', 0],
  ['bar', 5],
  ['prefix', 12],
  ['summary', 8],
  ['bar', 0],
  ['prefix', 8],
  ['summary', 0],
  ['prefix', 1],
];

/** The spaces before a column. The percent column needs one fewer, as it is padded below 100%. */
export function gapBefore(column: Column): string {
  return column === 'percent' ? ' ' : '  ';
}

/** The width that the given columns take side by side. */
export function span(widths: Widths, columns: readonly Column[] = COLUMNS): number {
  const shown = columns.filter((column) => widths[column] > 0);
  return shown.reduce((sum, column, at) => sum + widths[column] + (at > 0 ? gapBefore(column).length : 0), 0);
}

/** Narrows and drops columns until they fit in `room`. */
export function fitColumns(wanted: Widths, room: number): Widths {
  const widths = { ...wanted };
  for (const [column, least] of SHRINK_ORDER) {
    const excess = span(widths) - room;
    if (excess <= 0) break;
    widths[column] = least === 0 ? 0 : Math.max(Math.min(least, widths[column]), widths[column] - excess);
  }
  // A dropped column may have freed more than was needed.
  for (const column of ['prefix', 'summary', 'bar'] as const) {
    if (widths[column] === 0) continue;
    widths[column] = Math.min(wanted[column], widths[column] + Math.max(0, room - span(widths)));
  }
  return widths;
}
