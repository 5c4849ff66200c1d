import { LineError } from '../lines.js';

const NAMES: Record<string, string> = { ',': 'commas', ';': 'semicolons', '\t': 'tabs' };
const QUOTED_CELL = /(^|[,;\t])"[^"]*(?:""[^"]*)*"?/gm;

/** How many rows share the commonest number of this delimiter. A stray one below the first row counts for nothing. */
function agreeingRows(rows: readonly string[], delimiter: string): number {
  const widths = rows.map((row) => row.split(delimiter).length).filter((width) => width > 1);
  const most = Math.max(0, ...widths.map((width) => widths.filter((other) => other === width).length));
  return most > 1 || rows[0]?.includes(delimiter) ? most : 0;
}

/** The delimiter of the table that starts with `head`, on line `first`. A table of one column gets the `usual` one. */
export function detectDelimiter(head: string, first: number, usual: string): string {
  const rows = head
    .replace(QUOTED_CELL, '$1""')
    .split(/[\r\n]+/)
    .filter((row) => row.trim() !== '');
  const scores = Object.keys(NAMES).map((delimiter) => ({ delimiter, score: agreeingRows(rows, delimiter) }));
  const best = Math.max(...scores.map(({ score }) => score));
  if (best === 0) return usual;
  const fitting = scores.filter(({ score }) => score === best).map(({ delimiter }) => delimiter);
  // Text often holds commas, and hardly ever tabs.
  if (fitting.includes('\t')) return '\t';
  if (fitting.length === 1) return fitting[0];
  const both = fitting.map((delimiter) => NAMES[delimiter]).join(' or by ');
  throw new LineError(first, `its columns could be divided by ${both}; name one with --delimiter`);
}
