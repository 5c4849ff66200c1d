import {
  aBoolean,
  aNumber,
  anIterable,
  anObject,
  arrayOf,
  aString,
  check,
  checkOptions,
  either,
  integerFrom,
  oneOf,
} from '../../base/check.js';
import type { Board } from '../board/board.js';
import type { BoardOptions } from '../board/options.js';
import { RowList } from './row-list.js';

/** The options of a {@link Lines}. */
export interface LinesOptions<Item = unknown> {
  /** The first items. The outer list is copied, and arrays inside it are not. */
  data?: Iterable<Item> | undefined;
  /** Starts with this many blank rows. */
  size?: number | undefined;
  /** A unique id for each row, for `write` and `set`. Ids are not shown. */
  lookup?: Iterable<string | number> | undefined;
  /** A label for each row, shown in place of its index. */
  labels?: string[] | undefined;
  /** Whether to show each row's index or label. @defaultValue true */
  showIndex?: boolean | undefined;
  /** Shows a ruler above the rows. @defaultValue false */
  showXAxis?: boolean | undefined;
  /** Rows to show in place of the ruler. */
  xAxis?: string | string[] | undefined;
  /** The most columns of text in a row. Longer text ends in `...`. @defaultValue 150 */
  maxChars?: number | undefined;
  /** Whether to use colour. `true` uses colour even in a pipe. @defaultValue as the board does */
  useColor?: boolean | undefined;
  /**
   * `'flatten'` gives each entry of an inner array a row, and `'join'` makes the inner array one row.
   * @defaultValue `'flatten'`
   */
  nested?: 'flatten' | 'join' | undefined;
  /** The board to draw on, or options for a new one. */
  board?: Board | BoardOptions | undefined;
}

const anId = either(aString, aNumber);

/** Ids are trimmed, so that `" a -> hi"` finds the id `a`. */
export function toId(id: string | number): string {
  check('id', id, anId);
  return `${id}`.trim();
}

/** Checks the options and builds the rows that they describe. */
export function initialRows(options: LinesOptions): RowList {
  checkOptions(options, {
    data: anIterable,
    size: integerFrom(0),
    lookup: anIterable,
    labels: arrayOf(aString),
    showIndex: aBoolean,
    showXAxis: aBoolean,
    xAxis: either(aString, arrayOf(aString)),
    maxChars: integerFrom(1),
    useColor: aBoolean,
    nested: oneOf('flatten', 'join'),
    board: anObject,
  });
  const { size, labels } = options;
  const data = options.data && [...options.data];
  const lookup = options.lookup && [...options.lookup];
  if (lookup) check('lookup', lookup, arrayOf(anId));
  const ids = lookup?.map(toId);

  const lengths = Object.entries({ data: data?.length, size, lookup: ids?.length, labels: labels?.length });
  const [[source, count = 0] = [], ...others] = lengths.filter(([, length]) => length !== undefined);
  for (const [name, length] of others) {
    if (length === count) continue;
    throw new TypeError(`Expected \`${name}\` to be for ${count} rows, as \`${source}\` is, got ${length}`);
  }
  const seen = new Set<string>();
  for (const id of ids ?? []) {
    if (seen.has(id)) throw new TypeError(`Expected each id in \`lookup\` to be unique, got '${id}' twice`);
    seen.add(id);
  }

  const tags = Array.from({ length: count }, (_, index) => ({ id: ids?.[index], label: labels?.[index] }));
  return new RowList(data ?? tags.map(() => ''), tags);
}
