/** A row of a table whose header is not known yet. */
export interface FormattedRow {
  readonly text: string;
  /** Says what the cells are. Most rows have the shape of the one before, so it travels only when it changes. */
  readonly shape: string;
}

/** What a formatter makes of one outcome. */
export type Output = string | Uint8Array | FormattedRow;

/** The outputs of consecutive results, in one piece. The main thread writes it without decoding it. */
export interface Outputs {
  readonly bytes: Buffer;
  /** Where the output of each result ends in `bytes`. */
  readonly ends: readonly number[];
  /** The shape of each, if they are rows. */
  readonly shapes: readonly string[];
}

export const isRow = (output: Output | undefined): output is FormattedRow =>
  typeof output === 'object' && !ArrayBuffer.isView(output);

export const contentOf = (output: Output): string | Uint8Array => (isRow(output) ? output.text : output);

export function joinOutputs(outputs: readonly Output[]): Outputs {
  const parts = outputs.map(contentOf).map((part) => (typeof part === 'string' ? Buffer.from(part) : part));
  let end = 0;
  const ends = parts.map(({ length }) => {
    end += length;
    return end;
  });
  return { bytes: Buffer.concat(parts), ends, shapes: outputs.filter(isRow).map(({ shape }) => shape) };
}

export function sliceOutputs({ bytes, ends, shapes }: Outputs, from: number, to: number): Outputs {
  const start = from === 0 ? 0 : ends[from - 1];
  return {
    bytes: bytes.subarray(start, ends[to - 1]),
    ends: ends.slice(from, to).map((end) => end - start),
    shapes: shapes.slice(from, to),
  };
}
