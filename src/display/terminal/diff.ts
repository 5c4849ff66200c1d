import { type Cell, clip, isNarrow, toCells, withoutColors } from '../text/cells.js';

/** A row that is on the screen. */
export interface Row {
  readonly source: string;
  readonly cells: readonly Cell[];
  /** Whether all terminals agree on where each cell is. They differ on emoji and clusters. */
  readonly addressable: boolean;
}

/** A cursor move costs about this many bytes, so a shorter gap between changes is written over. */
const MOVE_BYTES = 4;

/** One letter, digit or punctuation mark of any script. */
const PREDICTABLE = /^[\p{L}\p{Nd}\p{P}]$/u;

// tmux copies the screen to its history on an erase from the top left corner, so start the erase one cell to the right.
export const ERASE_BELOW = '\r\x1b[K\x1b[C\x1b[J\r';

export function moveUp(rows: number): string {
  return rows > 0 ? `\x1b[${rows}A` : '';
}

export function moveToColumn(column: number): string {
  return column === 0 ? '\r' : `\x1b[${column + 1}G`;
}

export function toRow(source: string, columns: number): Row {
  const cells = clip(toCells(source, columns), columns);
  const addressable =
    isNarrow(withoutColors(source)) || cells.every(({ text }) => isNarrow(text) || PREDICTABLE.test(text));
  return { source, cells, addressable };
}

/** Collects output while tracking the cursor and the style, to emit only what changes them. */
class CellWriter {
  output = '';
  #row: number;
  #column = Number.NaN;
  #style = '';

  constructor(row: number) {
    this.#row = row;
  }

  moveTo(row: number, column: number): void {
    const down = row - this.#row;
    this.output += down > 0 ? `\x1b[${down === 1 ? '' : down}B` : moveUp(-down);
    if (column !== this.#column) this.output += moveToColumn(column);
    this.#row = row;
    this.#column = column;
  }

  setStyle(style: string): void {
    if (style === this.#style) return;
    this.output += `\x1b[${this.#style && style ? '0;' : ''}${style}m`;
    this.#style = style;
  }

  draw(cells: readonly Cell[], from: number, to: number): void {
    for (let at = from; at < to; at++) {
      this.setStyle(cells[at].style);
      this.output += cells[at].text;
    }
    // The cursor's column is uncertain at the right margin and after an emoji.
    this.#column = Number.NaN;
  }

  /** Erasing and scrolling fill with the background colour, so they run in the default style. */
  control(sequence: string): void {
    this.setStyle('');
    this.output += sequence;
  }

  newLine(): void {
    this.control('\r\n');
    this.#row++;
    this.#column = 0;
  }
}

function patchRow(writer: CellWriter, row: number, before: readonly Cell[], after: readonly Cell[]): void {
  const differs = (at: number): boolean =>
    after[at].text !== before[at]?.text || after[at].style !== before[at].style;

  for (let start = 0; start < after.length; start++) {
    if (!differs(start)) continue;
    let end = start + 1;
    for (let at = end, gap = 0; at < after.length && gap <= MOVE_BYTES; at++) {
      gap = differs(at) ? 0 : gap + Buffer.byteLength(after[at].text);
      if (gap === 0) end = at + 1;
    }
    writer.moveTo(row, start);
    writer.draw(after, start, end);
    start = end - 1;
  }
}

/** The output that draws `rows` over the `count` lines above the cursor, whatever those hold. */
export function redrawRows(count: number, rows: readonly Row[]): string {
  const writer = new CellWriter(count);
  writer.control('\x1b[m');
  writer.moveTo(0, 0);
  for (const { cells } of rows) {
    writer.control('\x1b[K');
    writer.draw(cells, 0, cells.length);
    writer.newLine();
  }
  writer.control(rows.length < count ? ERASE_BELOW : '');
  return writer.output;
}

/**
 * The output that turns the rows `before` into the rows `after`; empty if they look the same.
 * The cursor starts and ends on the line below the rows.
 */
export function diffRows(before: readonly Row[], after: readonly Row[]): string {
  const writer = new CellWriter(before.length);

  after.forEach((row, at) => {
    const old: Row | undefined = before[at];
    if (old?.source === row.source) return;
    if (old?.addressable && row.addressable && old.cells.length <= row.cells.length) {
      patchRow(writer, at, old.cells, row.cells);
      return;
    }
    writer.moveTo(at, 0);
    if (at <= before.length) writer.control('\x1b[K');
    writer.draw(row.cells, 0, row.cells.length);
    if (!old) writer.newLine();
  });

  if (writer.output === '' && after.length === before.length) return '';
  writer.moveTo(after.length, 0);
  writer.control(after.length < before.length ? ERASE_BELOW : '');
  return writer.output;
}
