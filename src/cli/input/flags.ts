import { type Command, Option } from 'commander';
import { integerFrom } from '../../base/check.js';
import {
  aDelimiter,
  anEncoding,
  aQuotingMark,
  checkQuoting,
  FILE_FORMATS,
  isTableFormat,
  type ReadOptions,
  TABLE_OPTIONS,
} from '../../files/options.js';
import { checked, collect } from '../flags.js';
import { eachParser } from './each.js';

export interface InputFlags extends ReadOptions {
  input?: string[];
  glob?: string[];
  /** One list for each use of `--each`. */
  each?: string[][];
  null?: boolean;
  /** Not a flag. The command sets it if it can use a `-0` name that is not UTF-8, as `decodeFileName` gives it. */
  acceptsInvalidNames?: boolean;
}

export const toDelimiter = (text: string): string => (text === 'tab' || text === '\\t' ? '\t' : text);

export function addInputFlags(command: Command): void {
  command
    .option(
      '-i, --input <file>',
      'read the items from a file, or - for standard input; may be repeated',
      collect,
    )
    .option('--glob <pattern>', 'take the files that match as the items; may be repeated', collect)
    .option(
      '--each <items...>',
      'take these arguments as the items; repeat it for every combination',
      eachParser(),
    )
    .option('-0, --null', 'items end at NULs, as from find -print0, and not at line ends')
    .addOption(
      new Option('--format <format>', 'how to read them, whatever the extension').choices(FILE_FORMATS),
    )
    .addOption(
      checked(
        '--delimiter <character>',
        'what divides the columns of csv (default: detected)',
        aDelimiter,
        toDelimiter,
      ),
    )
    .addOption(
      checked(
        '--quote <character>',
        'what surrounds a quoted cell of csv, or none if quotes are text (default: ")',
        [`none, or ${aQuotingMark[0]}`, (value) => value === false || aQuotingMark[1](value)],
        (text) => text !== 'none' && text,
      ),
    )
    .addOption(
      checked(
        '--escape <character>',
        'what comes before a quote inside a cell (default: another quote)',
        aQuotingMark,
        String,
      ),
    )
    .option('--no-header', 'give each row of csv as an array, the first one too')
    .addOption(checked('--skip <n>', 'lines to skip before the header or the first item', integerFrom(0)))
    .addOption(
      new Option(
        '--on-bad-line <action>',
        'whether a line that cannot be read stops the input, or fails alone (default: stop)',
      ).choices(['stop', 'fail']),
    )
    .addOption(
      checked(
        '--encoding <name>',
        'the encoding of the input, such as windows-1252 (default: UTF-8 or UTF-16)',
        anEncoding,
        String,
      ),
    );
}

/** Refuses flags that contradict each other, or that would do nothing. */
export function checkInputFlags(args: readonly string[], flags: InputFlags): void {
  const { input, glob, each, format = 'text' } = flags;
  const isTable = isTableFormat(format);
  const ways = [
    args.length > 0 && 'as arguments',
    each && 'with --each',
    input && 'with --input',
    glob && 'with --glob',
  ].filter(Boolean);
  if (ways.length > 1) throw new Error(`Give the items ${ways[0]} or ${ways[1]}, not both`);
  if (glob && format !== 'text') {
    throw new Error(`--glob gives the names of files, so --format ${format} does not apply`);
  }
  if (ways.length > 0 && !input && (isTable || flags.skip !== undefined)) {
    const flag = isTable ? `--format ${format}` : '--skip';
    throw new Error(`${flag} reads --input FILE or standard input, not ${glob ? '--glob' : 'arguments'}`);
  }
  if (ways.length > 0 && !input && flags.onBadLine === 'fail')
    throw new Error(
      `--on-bad-line reads --input FILE or standard input, not ${glob ? '--glob' : 'arguments'}`,
    );
  if (flags.null && (isTable || format === 'json')) throw new Error(`-0 does not go with --format ${format}`);
  // `header` is true unless `--no-header` is given.
  const option = TABLE_OPTIONS.find((name) => flags[name] !== undefined && flags[name] !== true);
  if (option && !isTable)
    throw new Error(`--${option === 'header' ? 'no-header' : option} needs --format csv`);
  checkQuoting(flags);
  if (input && input.indexOf('-') !== input.lastIndexOf('-')) {
    throw new Error('Standard input can be read only once, but --input - is given twice');
  }
}
