/** A line is never split, so it has to fit in memory. */
const MAX_LINE_BYTES = 256 * 2 ** 20;

export interface BlockOptions {
  /** A block is as many whole lines as fit in this many bytes, and at least one line. */
  readonly size: number;
  /** The most lines in a block. */
  readonly maxLines: number;
  /** The byte that ends a line. */
  readonly terminator: number;
}

/** The length of the first block of `bytes`, or 0 if more bytes are needed to tell. */
function endOfBlock(bytes: Buffer, { size, maxLines, terminator }: BlockOptions): number {
  const fitting = bytes.subarray(0, size);
  for (let lines = 1, end = 0; maxLines < Infinity; lines++) {
    end = fitting.indexOf(terminator, end) + 1;
    if (end === 0) break;
    if (lines === maxLines) return end;
  }
  if (bytes.length < size) return 0;
  return fitting.lastIndexOf(terminator) + 1 || bytes.indexOf(terminator, size) + 1;
}

/** Cuts a stream into the blocks of `--pipe`. Where they end does not depend on how the bytes arrive. */
export async function* readBlocks(
  chunks: AsyncIterable<Buffer>,
  options: BlockOptions,
): AsyncIterable<Buffer> {
  const { size, maxLines, terminator } = options;
  let waiting: Buffer[] = [];
  let waitingBytes = 0;
  let waitingLines = 0;
  let openLineBytes = 0;

  const countLines = (bytes: Buffer): void => {
    for (let at = bytes.indexOf(terminator); at !== -1; at = bytes.indexOf(terminator, at + 1)) {
      waitingLines++;
      // Without a limit on lines, it only matters whether there is one.
      if (maxLines === Infinity) return;
    }
  };

  for await (const chunk of chunks) {
    waiting.push(chunk);
    waitingBytes += chunk.length;
    countLines(chunk);
    const lastEnd = chunk.lastIndexOf(terminator);
    openLineBytes = lastEnd === -1 ? openLineBytes + chunk.length : chunk.length - lastEnd - 1;
    if (openLineBytes > MAX_LINE_BYTES) throw new Error('a line is longer than the limit of 256 MiB');
    // The chunks are joined only when they hold a block, so that each byte is copied about once.
    if (waitingLines < maxLines && (waitingBytes < size || waitingLines === 0)) continue;

    let bytes = Buffer.concat(waiting);
    for (let end = endOfBlock(bytes, options); end > 0; end = endOfBlock(bytes, options)) {
      yield bytes.subarray(0, end);
      bytes = bytes.subarray(end);
    }
    [waiting, waitingBytes, waitingLines] = [[bytes], bytes.length, 0];
    countLines(bytes);
  }
  if (waitingBytes > 0) yield Buffer.concat(waiting);
}
