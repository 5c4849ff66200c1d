import type { LineBlock } from './lines.js';

/** The texts of consecutive records. */
export interface RecordTexts {
  readonly texts: readonly string[];
  /** The number of the line on which `texts[offset]` starts. */
  lineOf(offset: number): number;
}

/** Groups lines into records, and leaves out what is not a record. */
export interface Cutter {
  /** Yields the records that these lines complete. It throws a `LineError` after the records that precede the error. */
  cut(block: LineBlock): Iterable<RecordTexts>;
  /** Yields what is left at the end of the input. */
  end(): Iterable<RecordTexts>;
}

/** One record for each line that is not empty. */
export function nonEmptyLines(
  { lines, firstLine }: LineBlock,
  isEmpty: (line: string) => boolean,
): RecordTexts {
  if (!lines.some(isEmpty)) return { texts: lines, lineOf: (offset) => firstLine + offset };
  const texts: string[] = [];
  const numbers: number[] = [];
  for (let at = 0; at < lines.length; at++) {
    if (isEmpty(lines[at])) continue;
    texts.push(lines[at]);
    numbers.push(firstLine + at);
  }
  return { texts, lineOf: (offset) => numbers[offset] };
}

export const lineCutter = (isEmpty: (line: string) => boolean): Cutter => ({
  cut: (block) => [nonEmptyLines(block, isEmpty)],
  end: () => [],
});
