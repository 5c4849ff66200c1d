import type { TextMessage } from '../../wire/messages.js';

type Output = TextMessage & { type: 'output' };

/** More than this many bytes without a line end are passed on as they are. */
const HELD_LIMIT = 64 * 1024;
const LINE_FEED = 10;

/** Holds a thread's unfinished lines back, so that no other thread's output lands inside them. */
export class WholeLines {
  readonly #held = new Map<Output['stream'], { parts: Uint8Array[]; bytes: number }>();

  /** The part of the output so far that is ready to print, if any. */
  add(output: Output): Output | undefined {
    const { stream, text } = output;
    const held = this.#held.get(stream) ?? { parts: [], bytes: 0 };
    if (held.bytes === 0 && typeof text === 'string' && text.endsWith('\n')) return output;

    const bytes = typeof text === 'string' ? Buffer.from(text) : text;
    const end = held.bytes + bytes.length > HELD_LIMIT ? bytes.length : bytes.lastIndexOf(LINE_FEED) + 1;
    const ready = end > 0 ? Buffer.concat([...held.parts.splice(0), bytes.subarray(0, end)]) : undefined;
    held.bytes = (ready ? 0 : held.bytes) + bytes.length - end;
    if (end < bytes.length) held.parts.push(bytes.subarray(end));
    this.#held.set(stream, held);
    return ready && { ...output, text: ready };
  }

  flush(): Output[] {
    if (this.#held.size === 0) return [];
    const rest = [...this.#held].filter(([, { bytes }]) => bytes > 0);
    this.#held.clear();
    return rest.map(([stream, { parts }]) => ({ type: 'output', stream, text: Buffer.concat(parts) }));
  }
}
