import { firstRows, type Panel } from '../board/panel.js';
import { ASCII, styled, UNICODE } from '../board/theme.js';
import { hasUnicode } from '../terminal/detect.js';
import { cut, fit, ROW_SOURCE_LIMIT, width } from '../text/cells.js';
import { toText } from '../text/describe.js';
import { stripAnsi } from '../text/escapes.js';
import type { LinesOptions } from './lines-options.js';
import type { RowList } from './row-list.js';

const ELLIPSIS = '...';

/** Visits the entries of nested arrays in order. An array that contains itself is visited only once. */
function eachLeaf(item: unknown, visit: (leaf: unknown) => void, open: unknown[] = []): void {
  if (!Array.isArray(item)) visit(item);
  else if (open.includes(item)) visit('[Circular]');
  else for (const inner of item) eachLeaf(inner, visit, Array.isArray(inner) ? [...open, item] : open);
}

/** Matches leading blank lines. Their colours are kept, because those apply to the text that follows. */
const BLANK_LINES = /^(?:\s|\x1b\[[\d;:]*m)*[\r\n]/;

function firstLine(item: unknown): string {
  let text = '';
  eachLeaf(item, (leaf) => {
    text += toText(leaf);
  });
  return text
    .slice(0, ROW_SOURCE_LIMIT)
    .replace(BLANK_LINES, (blank) => blank.replace(/\s/g, ''))
    .split(/[\r\n]/, 1)[0];
}

interface ShownItem {
  readonly item: unknown;
  readonly label: string | undefined;
  readonly failure: string | undefined;
}

/** The row of an item that has failed shows why, because its last message looks like work in progress. */
function textOf({ item, failure }: ShownItem): string {
  if (failure === undefined) return firstLine(item);
  return styled(`${(hasUnicode() ? UNICODE : ASCII).marks.failure} ${firstLine(failure)}`, 'red');
}

function ruler(length: number): string {
  return Array.from({ length }, (_, column) => (column % 10 === 0 ? (column / 10) % 10 : '.')).join('');
}

/** Draws the rows of a `Lines`. Each frame reads them again, so changes need no notification. */
export class LinesPanel implements Panel {
  readonly lasting = true;
  readonly #list: RowList;
  readonly #options: LinesOptions;
  readonly #maxChars: number;

  constructor(list: RowList, options: LinesOptions) {
    this.#list = list;
    this.#options = { ...options };
    this.#maxChars = options.maxChars ?? 150;
  }

  height(): number {
    let rows = this.#axis(0).length;
    this.#eachRow(() => rows++);
    return rows;
  }

  drawData(): string[] {
    return this.draw(Infinity, Infinity, false);
  }

  draw(columns: number, room: number, showsFailures = true): string[] {
    const visible: ShownItem[] = [];
    let count = 0;
    this.#eachRow((item, label, failure) => {
      if (count++ < room) visible.push({ item, label, failure: showsFailures ? failure : undefined });
    });

    const digits = `${Math.max(0, count - 1)}`.length;
    const names = visible.map(({ label }, index) => label ?? `${index}`.padStart(digits, '0'));
    const widest = names.reduce((most, name) => Math.max(most, width(name)), 1);
    const nameWidth = Math.min(widest, Math.floor(columns / 2));
    const indent = this.#options.showIndex === false ? '' : ' '.repeat(nameWidth + ': '.length);
    const textWidth = Math.max(0, Math.min(this.#maxChars, columns - indent.length));

    const axis = this.#axis(textWidth).slice(0, Math.max(0, room - Math.min(count, 1)));
    const rows = firstRows(count, room - axis.length, (index) => {
      const name = fit(names[index], nameWidth, ELLIPSIS, 'right');
      const head = indent === '' || names[index] === '' ? indent : `${styled(name, 'bold', 'yellow')}: `;
      return head + cut(textOf(visible[index]), textWidth, ELLIPSIS);
    });
    const all = [...axis.map((row) => indent + cut(row, textWidth)), ...rows].map((row) => row.trimEnd());
    return this.#options.useColor === false ? all.map(stripAnsi) : all;
  }

  #axis(length: number): string[] {
    const { showXAxis, xAxis } = this.#options;
    if (!(showXAxis ?? xAxis !== undefined)) return [];
    return xAxis === undefined ? [ruler(length)] : [xAxis].flat();
  }

  /** Visits each row. An inner array's label goes on its first row only. */
  #eachRow(visit: (item: unknown, label?: string, failure?: string) => void): void {
    const { items } = this.#list;
    for (let index = 0; index < items.length; index++) {
      const tag = this.#list.tagAt(index);
      let label = tag?.label;
      if (this.#options.nested === 'join' || !Array.isArray(items[index]))
        visit(items[index], label, tag?.failure?.reason);
      else {
        eachLeaf(items[index], (leaf) => {
          visit(leaf, label);
          label &&= '';
        });
      }
    }
  }
}
