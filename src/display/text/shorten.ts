import { clip, cut, fromCells, ROW_SOURCE_LIMIT, toCells, width } from './cells.js';

/** Matches a slash beside a letter or a dot (so not `3/10`), or a single word with an extension. */
const PATH = /[\p{L}.][\\/]|[\\/][\p{L}.]|^\S+\.[a-z]\w{0,4}$/iu;

/** Like `cut`, but shortens a path in the middle, because similar paths differ at their ends. */
export function shorten(text: string, columns: number, ellipsis: string): string {
  const room = columns - ellipsis.length;
  if (width(text, columns) <= columns || room < 4 || text.length > ROW_SOURCE_LIMIT || !PATH.test(text)) {
    return cut(text, columns, ellipsis);
  }
  const cells = toCells(text);
  const name = cells.length - cells.findLastIndex((cell) => cell.text === '/' || cell.text === '\\');
  // The start gets a third of the room, or less if the file's name then fits.
  const head = clip(cells, Math.min(Math.floor(room / 3), name <= room ? room - name : room));
  let tailStart = cells.length - (room - head.length);
  if (cells[tailStart].text === '') tailStart++;
  return fromCells(head) + ellipsis + fromCells(cells.slice(tailStart));
}
