import { readFileSync, statSync } from 'node:fs';
import type { FilePosition } from '../wire/load-options.js';

export function modifiedTime(file: string): number | undefined {
  return statSync(file, { throwIfNoEntry: false })?.mtimeMs;
}

/** A file's text, read on first use. It is empty if the file cannot be read. */
export class SourceText {
  readonly #file: string;
  #text: string | undefined;
  #lines: string[] | undefined;

  constructor(file: string) {
    this.#file = file;
  }

  get text(): string {
    try {
      this.#text ??= readFileSync(this.#file, 'utf8');
    } catch {
      this.#text = '';
    }
    return this.#text;
  }

  line(number: number): string {
    return this.#split()[number - 1] ?? '';
  }

  /** The previous line, and the position's own line up to the position. */
  before({ line, column }: FilePosition): string {
    return `${this.line(line - 1)}\n${this.line(line).slice(0, column - 1)}`;
  }

  #split(): string[] {
    this.#lines ??= this.text.split(/\r\n|[\n\r\u2028\u2029]/);
    return this.#lines;
  }
}
