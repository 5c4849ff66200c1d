import { inspect } from 'node:util';
import { check, integerFrom } from '../../base/check.js';
import { now } from '../../base/clock.js';
import { Board, useBoard } from '../board/board.js';
import type { Display } from '../board/display.js';
import { ARROW, routeMessage } from '../job/message.js';
import { toText } from '../text/describe.js';
import { initialRows, type LinesOptions, toId } from './lines-options.js';
import { LinesPanel } from './lines-panel.js';
import type { RowList, Tag, ViewListener } from './row-list.js';

/** The state behind a `Lines`. A pool delivers its workers' messages to it. */
export class LinesState implements ViewListener {
  readonly list: RowList;
  readonly data: unknown[];
  readonly display: Display;
  readonly stop: () => void;
  #warned = false;

  constructor(options: LinesOptions) {
    this.list = initialRows(options);
    this.data = this.list.view(Array.prototype, this);
    const { board = {}, useColor } = options;
    const { display, owned } = useBoard(board instanceof Board ? board : { color: useColor, ...board });
    const leave = display.addPanel(new LinesPanel(this.list, options));
    this.display = display;
    this.stop = owned ? () => display.stop() : leave;
    display.clock.drawEarly('row');
  }

  /** Routes `"id->msg"`, or logs it. Messages may arrive out of order, so the latest `writtenAt` wins. */
  deliver(message: string, writtenAt: number, fromWorker = false): Promise<void> | undefined {
    const route = routeMessage(message, this.list.indexById);
    if (!route) return this.display.log(message, undefined, fromWorker);
    this.put(route.row, message.slice(route.textStart).trim(), writtenAt);
    return undefined;
  }

  put(index: number, item: unknown, writtenAt: number): void {
    const tag = this.list.tagAt(index) as Tag;
    if (writtenAt < (tag.writtenAt ?? 0)) return;
    tag.writtenAt = writtenAt;
    if (tag.failure && writtenAt > tag.failure.at) tag.failure = undefined;
    this.list.items[index] = item;
  }

  /** Marks the row with the first of these ids that there is. */
  markFailed(ids: readonly string[], reason: string): void {
    const index = ids.map((id) => this.list.indexById.get(id.trim())).find((found) => found !== undefined);
    if (index !== undefined) (this.list.tagAt(index) as Tag).failure = { reason, at: now() };
  }

  changed(): void {
    this.display.clock.catchUp();
  }

  missed(key: string): void {
    const warning = this.#warned ? undefined : adviceFor(key, this.list);
    if (warning === undefined) return;
    this.#warned = true;
    this.display.log(`threadboard: ${warning}`);
  }
}

/** What to write instead of `lines[key] = x`, if that was meant for a row. Other properties are the user's own. */
function adviceFor(key: string, list: RowList): string | undefined {
  if (list.indexById.has(key)) {
    return `\`lines[${inspect(key)}] = x\` sets no row; write \`lines.set(${inspect(key)}, x)\``;
  }
  const mistake = `\`lines[${key}] = x\` sets no row`;
  if (/^-\d+$/.test(key)) return `${mistake}; write \`lines[lines.length - ${key.slice(1)}] = x\``;
  const numeric = `${Number(key)}` === key || key === 'undefined';
  return numeric ? `${mistake}; an index is a whole number from 0` : undefined;
}

const states = new WeakMap<object, LinesState>();

export function stateOfLines(lines: object): LinesState {
  return states.get(lines) as LinesState;
}

/** An array that is mirrored to the terminal, a row for each item. */
export class Lines<Item = unknown> extends Array<Item> implements Disposable {
  /** `map`, `slice` and the like give plain arrays, which draw nothing. */
  static override get [Symbol.species](): ArrayConstructor {
    return Array;
  }

  constructor(options: LinesOptions<Item> = {}) {
    super();
    const state = new LinesState(options);
    const lines = state.list.view(new.target.prototype, state) as this;
    states.set(lines, state);
    // biome-ignore lint/correctness/noConstructorReturn: only a proxy sees `length = 0` take the rows' ids away
    return lines;
  }

  /** The items, as a plain array. Changes to it show too. */
  get data(): Item[] {
    return stateOfLines(this).data as Item[];
  }

  /** Puts `"id->msg"` on the row of that id, or `message` on the row `id`. With no such row it is logged. */
  write(message: unknown, id?: string | number): void {
    const state = stateOfLines(this);
    const index = id === undefined ? undefined : state.list.indexById.get(toId(id));
    if (id === undefined) state.deliver(toText(message), now());
    else if (index === undefined) state.display.log(`${id}${ARROW}${toText(message)}`);
    else state.put(index, message, now());
    state.changed();
  }

  /** Adds or updates the row named `id`. With `index`, the row goes there; otherwise a new one goes last. */
  set(id: string | number, item: Item, index?: number): void {
    if (index !== undefined) check('index', index, integerFrom(0));
    const state = stateOfLines(this);
    const { list } = state;
    const current = list.indexById.get(toId(id));
    if (current !== undefined && (index ?? current) === current) {
      state.put(current, item, now());
    } else {
      const tag = current === undefined ? undefined : list.tagAt(current);
      if (current !== undefined) list.splice(current, 1);
      list.insert(index ?? list.items.length, item, { ...tag, id: toId(id), writtenAt: now() });
    }
    state.changed();
  }

  /** Removes the row named `id`. Returns whether there was one. */
  remove(id: string | number): boolean {
    const index = stateOfLines(this).list.indexById.get(toId(id));
    if (index !== undefined) this.splice(index, 1);
    return index !== undefined;
  }

  /** Removes all rows, with their ids and labels. */
  clear(): void {
    this.length = 0;
  }

  /** Prints all rows as permanent output. It is safe to call twice. */
  stop(): void {
    stateOfLines(this).stop();
  }

  [Symbol.dispose](): void {
    this.stop();
  }
}
