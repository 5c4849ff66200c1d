import { isBlank, LINE_BREAK } from '../lines.js';
import { TextBlock } from '../text-block.js';
import { CellScanner, type Dialect } from './cells.js';
import { RowCutter } from './rows.js';

/** One of the first rows of a table, from which its layout is found. It is never empty. */
export interface SampleRow {
  readonly text: string;
  readonly cells: readonly string[];
  /** The number of cells up to the last one that is not blank. */
  readonly extent: number;
  readonly line: number;
  readonly lastLine: number;
  /** Whether an empty row separates it from the previous row. */
  readonly followsGap: boolean;
}

export type Rows = readonly SampleRow[];

/** The complete rows in `lines`. */
export function sampleRows(lines: readonly string[], firstLine: number, dialect: Dialect): SampleRow[] {
  // Taking only the first block leaves any error to the real pass, which reports it after the rows before it.
  const [rows] = new RowCutter(dialect).cut(TextBlock.of(lines, firstLine));
  if (!rows || rows.origin.problem) return [];
  const texts = rows.decode();
  const lineOf = (offset: number): number => rows.lineOf(offset);
  const lastLineOf = (offset: number): number =>
    lineOf(offset) + (texts[offset].match(LINE_BREAK)?.length ?? 0);
  return texts.map((text, offset) => {
    const cells = new CellScanner(dialect).split(text);
    return {
      text,
      cells,
      extent: cells.findLastIndex((cell) => !isBlank(cell)) + 1,
      line: lineOf(offset),
      lastLine: lastLineOf(offset),
      followsGap: offset > 0 && lineOf(offset) > lastLineOf(offset - 1) + 1,
    };
  });
}

/** The value with the highest score, by default the most frequent value. The first one wins a tie. */
export function commonest(
  values: readonly number[],
  score = (_value: number, count: number) => count,
): { value: number; count: number } {
  const counts = new Map<number, number>();
  for (const value of values) counts.set(value, (counts.get(value) ?? 0) + 1);
  const [[value, count]] = [...counts].sort((a, b) => score(...b) - score(...a));
  return { value, count };
}
