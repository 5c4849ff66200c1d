import { wrap } from '../text/cells.js';
import { firstRows, type Panel } from './panel.js';

/** The free block of text at the bottom of a board. */
export class StatusArea implements Panel {
  #text = '';
  #wrapped: { columns: number; rows: string[] } | undefined;

  set(text: string): void {
    this.#text = text.trimEnd();
    this.#wrapped = undefined;
  }

  height(columns: number): number {
    return this.#rows(columns).length;
  }

  draw(columns: number, room: number): string[] {
    const rows = this.#rows(columns);
    return firstRows(rows.length, room, (index) => rows[index]);
  }

  #rows(columns: number): string[] {
    if (this.#wrapped?.columns !== columns) {
      this.#wrapped = { columns, rows: this.#text === '' ? [] : wrap(this.#text, columns) };
    }
    return this.#wrapped.rows;
  }
}
