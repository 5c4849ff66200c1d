const FOREGROUND = 38;
const BACKGROUND = 48;
const UNDERLINE_COLOR = 58;

/** Bold, faint, italic, underline, inverse and strikethrough. Blinking and hidden text are dropped. */
const EFFECTS = new Set([1, 2, 3, 4, 7, 9]);
const ENDS: Record<number, number[]> = {
  22: [1, 2],
  23: [3],
  24: [4],
  27: [7],
  29: [9],
  39: [FOREGROUND],
  49: [BACKGROUND],
};

/** Tracks colour sequences (SGR), so that one sequence can restore the current style. */
export class StyleTracker {
  readonly #attributes = new Map<number, string>();

  /** The parameters that select the current style after a reset; empty for the default style. */
  get style(): string {
    return [...this.#attributes.values()].join(';');
  }

  /** Applies the parameters of one sequence, such as `1;31` or `38:5:208`. */
  apply(parameters: string): void {
    const codes = parameters.split(';');
    while (codes.length > 0) {
      let text = codes.shift() as string;
      const code = text === '4:0' ? 24 : Number.parseInt(text, 10) || 0;

      if (code === FOREGROUND || code === BACKGROUND || code === UNDERLINE_COLOR) {
        if (!text.includes(':')) text = [text, ...codes.splice(0, codes[0] === '2' ? 4 : 2)].join(';');
        // Drop an incomplete colour, or the terminal would read the next parameter as part of it.
        if (/^[34]8(:[\d:]{1,24}|;5;\d{1,3}|;2(;\d{1,3}){3})$/.test(text)) this.#attributes.set(code, text);
      } else if (code === 0) this.#attributes.clear();
      else if (code in ENDS) for (const ended of ENDS[code]) this.#attributes.delete(ended);
      else if (EFFECTS.has(code)) this.#attributes.set(code, `${code}`);
      else if (/^[39][0-7]$/.test(text)) this.#attributes.set(FOREGROUND, text);
      else if (/^(4|10)[0-7]$/.test(text)) this.#attributes.set(BACKGROUND, text);
    }
  }
}
