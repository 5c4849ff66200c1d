import { JsonLinePattern } from '../files/json-pattern.js';
import { type PropertySource, Shape } from '../wire/shapes.js';

const [QUOTE, COMMA, MINUS, POINT, ZERO, CLOSING_BRACE, T, F, N] = Buffer.from('",-.0}tfn');

/**
 * Parses the lines that match one `JsonLinePattern`.
 *
 * The pattern has checked a line's syntax and names, and allows no space, escape or exponent. So the values of a flat
 * line can be picked out with no further check, which is several times as fast as `JSON.parse`.
 */
export class JsonLineReader implements PropertySource {
  readonly pattern: JsonLinePattern;
  readonly #shape: Shape | undefined;
  #line = '';
  #field = 0;
  /** The offset of the brace or comma before the next field. */
  #at = 0;

  private constructor(pattern: JsonLinePattern) {
    this.pattern = pattern;
    this.#shape = pattern.isFlat ? new Shape(pattern.names) : undefined;
  }

  /** The reader for lines with the same structure as this one. Returns `undefined` if there is none. */
  static like(line: string): JsonLineReader | undefined {
    const pattern = JsonLinePattern.like(line);
    return pattern && new JsonLineReader(pattern);
  }

  /** The line must match the pattern. */
  parse(line: string): unknown {
    if (!this.#shape) return JSON.parse(line);
    this.#line = line;
    this.#field = this.#at = 0;
    return this.#shape.build(this);
  }

  remember<Value>(object: Value): Value {
    return object;
  }

  nextValue(): unknown {
    const start = this.#at + this.pattern.names[this.#field++].length + ',"":'.length;
    // biome-ignore format: one case to a line reads as a table.
    switch (this.#line.charCodeAt(start)) {
      case QUOTE: return this.#string(start + 1);
      case MINUS: return -this.#number(start + 1);
      case T: return this.#literal(true, start + 'true'.length);
      case F: return this.#literal(false, start + 'false'.length);
      case N: return this.#literal(null, start + 'null'.length);
      default: return this.#number(start);
    }
  }

  #string(start: number): string {
    const end = this.#line.indexOf('"', start);
    this.#at = end + 1;
    return this.#line.slice(start, end);
  }

  /** With at most 15 digits, `digits` and `scale` are exact, so their quotient is the correctly rounded number. */
  #number(start: number): number {
    const line = this.#line;
    let digits = 0;
    let scale = 0;
    let at = start;
    for (
      let code = line.charCodeAt(at);
      code !== COMMA && code !== CLOSING_BRACE;
      code = line.charCodeAt(++at)
    ) {
      if (code === POINT) scale = 1;
      else {
        digits = digits * 10 + (code - ZERO);
        scale *= 10;
      }
    }
    this.#at = at;
    return scale === 0 ? digits : digits / scale;
  }

  #literal(value: boolean | null, end: number): boolean | null {
    this.#at = end;
    return value;
  }
}
