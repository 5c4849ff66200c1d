import type { TextMessage } from '../../wire/messages.js';

type OutputMessage = TextMessage & { type: 'output' };

/** A line that grows past this many bytes is printed although it is unfinished. */
const MAX_LINE_BYTES = 64 * 1024;
const LINE_FEED = 10;

/** Buffers a worker's unfinished lines, so that no other worker's output lands inside them. */
export class WholeLines {
  readonly #unfinished = new Map<OutputMessage['stream'], { parts: Uint8Array[]; bytes: number }>();

  /** The part of the output so far that is ready to print, if any. */
  add(output: OutputMessage): OutputMessage | undefined {
    const { stream, text } = output;
    const unfinished = this.#unfinished.get(stream) ?? { parts: [], bytes: 0 };
    if (unfinished.bytes === 0 && typeof text === 'string' && text.endsWith('\n')) return output;

    const bytes = typeof text === 'string' ? Buffer.from(text) : text;
    const end =
      unfinished.bytes + bytes.length > MAX_LINE_BYTES ? bytes.length : bytes.lastIndexOf(LINE_FEED) + 1;
    const ready =
      end > 0 ? Buffer.concat([...unfinished.parts.splice(0), bytes.subarray(0, end)]) : undefined;
    unfinished.bytes = (ready ? 0 : unfinished.bytes) + bytes.length - end;
    if (end < bytes.length) unfinished.parts.push(bytes.subarray(end));
    this.#unfinished.set(stream, unfinished);
    return ready && { ...output, text: ready };
  }

  flush(): OutputMessage[] {
    if (this.#unfinished.size === 0) return [];
    const rest = [...this.#unfinished].filter(([, { bytes }]) => bytes > 0);
    this.#unfinished.clear();
    return rest.map(([stream, { parts }]) => ({ type: 'output', stream, text: Buffer.concat(parts) }));
  }
}
