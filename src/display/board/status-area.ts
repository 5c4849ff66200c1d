import { wrap } from '../text/cells.js';
import { textPanel } from './panel.js';

/** The free block of text at the bottom of a board. */
export class StatusArea {
  readonly panel = textPanel((columns) => this.#rows(columns));
  #text = '';
  #wrapped: { columns: number; rows: string[] } | undefined;

  set(text: string): void {
    this.#text = text.trimEnd();
    this.#wrapped = undefined;
  }

  #rows(columns: number): string[] {
    if (this.#wrapped?.columns !== columns) {
      this.#wrapped = { columns, rows: this.#text === '' ? [] : wrap(this.#text, columns) };
    }
    return this.#wrapped.rows;
  }
}
