const MAX_LINE_LENGTH = 4096;
const MAX_VALUES = 200;

/** Characters that neither `JSON.stringify` nor `escapeControls` escapes. */
const PLAIN_TEXT = String.raw`[ !#-[\]-~\xa0-\u2027\u202a-\ud7ff]*`;
const IS_PLAIN_TEXT = new RegExp(`^${PLAIN_TEXT}$`);
/** JavaScript prints up to 15 digits as they are, except in -0, with trailing zeros, and below 0.000001. */
const NUMBER = String.raw`(?=[-\d.]{1,15}[,}\]])(?!-0[,}\]]|-?0\.0{6})-?(?:0|[1-9]\d*)(?:\.\d*[1-9])?`;
const SCALAR = `(?:"(${PLAIN_TEXT})"|${NUMBER}|true|false|null)`;

const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;
const escapeRegExp = (text: string): string => text.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&');

/** Returns `undefined` if the item is too large for a pattern, or has a name that needs escapes. */
function patternSource(item: object): string | undefined {
  let values = 0;
  let isUsable = true;
  function sourceOf(value: unknown): string {
    if (++values > MAX_VALUES) isUsable = false;
    if (!isUsable || !isObject(value)) return SCALAR;
    // Each entry is followed by the end of the array, or by a comma and another entry.
    if (Array.isArray(value)) return String.raw`\[(?:${sourceOf(value[0])}(?:,(?!\])|(?=\])))*\]`;
    // A parsed object has each name once, and in the order in which it would be written.
    const fields = Object.entries(value).map(([name, field]) => {
      if (!IS_PLAIN_TEXT.test(name)) isUsable = false;
      return `"${escapeRegExp(name)}":${sourceOf(field)}`;
    });
    return String.raw`\{${fields.join(',')}\}`;
  }
  const source = sourceOf(item);
  return isUsable ? `^${source}$` : undefined;
}

/**
 * Recognizes lines of JSON that are exactly what we would write for their items.
 *
 * Most JSON Lines files have the same fields on every line, written by `JSON.stringify` or its like. Such a line needs
 * none of our checks, and can be copied to the output as it is. Matching it is several times faster than serializing
 * its item. A line that would be written differently must never match, but any line may fail to.
 */
export class JsonLinePattern {
  /** Whether the items are objects that hold at least one field, and no object or array. */
  readonly isFlat: boolean;
  /** The names of the items' fields, in order. */
  readonly names: readonly string[];
  readonly #pattern: RegExp;

  private constructor(source: string, item: object) {
    this.#pattern = new RegExp(source);
    this.names = Object.keys(item);
    this.isFlat = !Array.isArray(item) && this.names.length > 0 && !Object.values(item).some(isObject);
  }

  /** The pattern for lines with the same structure as this one. Returns `undefined` if there is none. */
  static like(line: string): JsonLinePattern | undefined {
    let item: unknown;
    try {
      if (line.length <= MAX_LINE_LENGTH) item = JSON.parse(line);
    } catch {
      // The line's own parser reports the error.
    }
    const source = isObject(item) && patternSource(item);
    return source ? new JsonLinePattern(source, item as object) : undefined;
  }

  matches(line: string): boolean {
    return line.length <= MAX_LINE_LENGTH && this.#pattern.test(line);
  }
}
