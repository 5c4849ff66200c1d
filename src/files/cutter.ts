import type { TextBlock } from './text-block.js';

/** Groups lines into records, and leaves out what is not a record. */
export interface Cutter {
  /** Yields the records that these lines complete. A record that cannot be read is a block of its own, with a `problem`. */
  cut(lines: TextBlock): Iterable<TextBlock>;
  /** Yields what is left at the end of the input. */
  end(): Iterable<TextBlock>;
}

/** One record for each line that is not empty. */
export const lineCutter = (isEmpty: (line: string) => boolean): Cutter => ({
  cut: (lines) => [lines.without(isEmpty)],
  end: () => [],
});
