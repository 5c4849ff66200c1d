/** Consecutive items, all on the same attempt. */
export interface Span {
  readonly start: number;
  readonly items: readonly unknown[];
  readonly attempt: number;
}

export function sliceSpan({ start, items, attempt }: Span, from: number, to?: number): Span {
  return { start: start + from, items: items.slice(from, to), attempt };
}

/** The items that are to run again. The earliest go first, since ordered output waits for them. */
export class Backlog {
  /** How many are ready. */
  items = 0;
  readonly #spans: Span[] = [];
  readonly #timers = new Set<NodeJS.Timeout>();
  readonly #onReady: () => void;

  constructor(onReady: () => void) {
    this.#onReady = onReady;
  }

  get ready(): boolean {
    return this.#spans.length > 0;
  }

  get empty(): boolean {
    return !this.ready && this.#timers.size === 0;
  }

  add(span: Span, delay = 0): void {
    if (delay === 0) {
      this.items += span.items.length;
      this.#spans.splice(this.#spans.findLastIndex(({ start }) => start < span.start) + 1, 0, span);
      return;
    }
    const timer = setTimeout(() => {
      this.#timers.delete(timer);
      this.add(span);
      this.#onReady();
    }, delay);
    this.#timers.add(timer);
  }

  take(count: number): Span | undefined {
    const [span] = this.#spans;
    this.items -= Math.min(count, span?.items.length ?? 0);
    if (!span || span.items.length <= count) return this.#spans.shift();
    this.#spans[0] = sliceSpan(span, count);
    return sliceSpan(span, 0, count);
  }

  clear(): void {
    for (const timer of this.#timers) clearTimeout(timer);
    this.#timers.clear();
    this.#spans.length = this.items = 0;
  }
}
