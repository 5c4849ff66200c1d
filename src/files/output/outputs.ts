/** What a formatter has made of consecutive results, in one piece. The main thread writes it without decoding it. */
export interface Outputs {
  readonly bytes: Buffer;
  /** Where the output of each result ends in `bytes`. */
  readonly ends: readonly number[];
}

export function joinOutputs(outputs: readonly (string | Uint8Array)[]): Outputs {
  const parts = outputs.map((output) => (typeof output === 'string' ? Buffer.from(output) : output));
  let end = 0;
  const ends = parts.map(({ length }) => {
    end += length;
    return end;
  });
  return { bytes: Buffer.concat(parts), ends };
}

export function sliceOutputs({ bytes, ends }: Outputs, from: number, to: number): Outputs {
  const start = from === 0 ? 0 : ends[from - 1];
  return { bytes: bytes.subarray(start, ends[to - 1]), ends: ends.slice(from, to).map((end) => end - start) };
}
