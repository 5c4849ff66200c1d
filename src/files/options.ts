import { extname } from 'node:path';
import {
  aBoolean,
  check,
  checkOptions,
  either,
  integerFrom,
  oneOf,
  type Rule,
  type Rules,
} from '../base/check.js';
import { standardEncodingName } from './encoding.js';
import { adaptAdvice, type InputLabel } from './errors.js';
import { aPath, pathOf } from './path.js';
import type { TextPlace } from './text-block.js';

export const FILE_FORMATS = ['text', 'jsonl', 'json', 'csv', 'tsv'] as const;
export type FileFormat = (typeof FILE_FORMATS)[number];

/** How to read a file. */
export interface ReadOptions {
  /** What the items are. @defaultValue by the extension `.jsonl`, `.ndjson`, `.json`, `.csv` or `.tsv`, else `'text'` */
  format?: 'text' | 'jsonl' | 'json' | 'csv' | 'tsv' | undefined;
  /** The file's encoding, such as `'windows-1252'`. @defaultValue UTF-8 or UTF-16, detected */
  encoding?: string | undefined;
  /** The character between the cells of a table, which a space may follow. @defaultValue detected */
  delimiter?: string | undefined;
  /** The character around a quoted cell. With `false`, quotes are text. @defaultValue `'"'` */
  quote?: string | false | undefined;
  /** The character before a quote inside a cell. @defaultValue another quote */
  escape?: string | undefined;
  /** Whether a table has a header. With `false`, each row is an array, including the first. @defaultValue true */
  header?: boolean | undefined;
  /** The number of lines to skip. In a table, the next row is the header. @defaultValue 0, and the header is detected */
  skip?: number | undefined;
  /** Whether a line that cannot be read ends the input or fails alone. @defaultValue `'stop'` */
  onBadLine?: 'stop' | 'fail' | undefined;
}

/** An input's name and all the settings for reading it. */
export interface ReadSettings extends Readonly<ReadOptions>, InputLabel {
  readonly format: FileFormat;
  /** Whether an entry of a NUL-separated list that is not UTF-8 is an item. By default it fails alone. */
  readonly acceptsInvalidNames?: boolean | undefined;
  /** The last record that an earlier run has finished. The records up to it are left out. */
  readonly after?: TextPlace | undefined;
  /** Hears what was skipped, renamed or guessed. */
  readonly onNotice?: ((notice: string) => void) | undefined;
}

export const anEncoding: Rule = [
  'an encoding such as utf-8, windows-1252 or shift_jis',
  (value) => typeof value === 'string' && standardEncodingName(value) !== undefined,
];

export const aDelimiter: Rule = [
  'tab, or one character other than a quote, which a space may follow',
  (value) => typeof value === 'string' && /^[^"\r\n] ?$/u.test(value),
];

export const aQuotingMark: Rule = [
  'one character other than white space',
  (value) => typeof value === 'string' && /^\S$/u.test(value),
];

/** The options that only a table has. */
export const TABLE_OPTIONS = ['delimiter', 'quote', 'escape', 'header'] as const;

export const READ_RULES: Rules<ReadOptions> = {
  format: oneOf(...FILE_FORMATS),
  encoding: anEncoding,
  delimiter: ['one character other than a quote, which a space may follow', aDelimiter[1]],
  quote: either(aQuotingMark, oneOf(false)),
  escape: aQuotingMark,
  header: aBoolean,
  skip: integerFrom(0),
  onBadLine: oneOf('stop', 'fail'),
};

const FORMATS_BY_EXTENSION: Record<string, FileFormat> = {
  '.json': 'json',
  '.jsonl': 'jsonl',
  '.ndjson': 'jsonl',
  '.csv': 'csv',
  '.tsv': 'csv',
};

/** A file's extension in lower case, ignoring a final `.gz`. */
export const extensionOf = (name: string): string => extname(name.toLowerCase().replace(/\.gz$/, ''));

export const formatByExtension = (name: string): FileFormat =>
  FORMATS_BY_EXTENSION[extensionOf(name)] ?? 'text';

export const isTableFormat = (format: FileFormat | undefined): boolean =>
  format === 'csv' || format === 'tsv';

/** Refuses a delimiter, a quote and an escape that do not go together. */
export function checkQuoting({ delimiter, quote, escape: mark }: ReadOptions): void {
  if (quote === false && mark) throw new TypeError('An escape has no use where quotes are ordinary text');
  if ([quote, mark].some((character) => character && delimiter?.startsWith(character)))
    throw new TypeError('The delimiter must differ from the quote and the escape');
}

/** Tells the user what was skipped, renamed or guessed. `advice` names flags. */
export function notify(settings: ReadSettings, notice: string, advice?: string): void {
  settings.onNotice?.(advice ? `${notice} ${adaptAdvice(settings, advice)}` : notice);
}

/** Checks the arguments of `readItems` or `splitFile`, and works out the format. Notices become process warnings. */
export function librarySettings<Options extends ReadOptions>(
  path: string | URL,
  options: Options,
  rules: Rules<Options>,
): ReadSettings {
  check('path', path, aPath);
  checkOptions(options, rules);
  const name = pathOf(path);
  const format = options.format ?? formatByExtension(name);
  checkQuoting(options);
  const option = TABLE_OPTIONS.find((key) => options[key] !== undefined);
  if (option && !isTableFormat(format)) {
    throw new TypeError(
      `The \`${option}\` option is for tables; add \`format: 'csv'\` to read ${name} as one`,
    );
  }
  return {
    ...options,
    name,
    format,
    onNotice: (notice) => process.emitWarning(notice, 'ThreadboardWarning'),
  };
}
