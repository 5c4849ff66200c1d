import { type Command, Option } from 'commander';
import type { Rule } from '../../base/check.js';
import { checked, collect } from '../flags.js';

const FORMATS = ['text', 'jsonl', 'json', 'csv'] as const;
export type Format = (typeof FORMATS)[number];

export interface InputFlags {
  input?: string;
  glob?: string[];
  null?: boolean;
  format?: Format;
  delimiter?: string;
  header?: boolean;
  encoding?: string;
}

const aDelimiter: Rule = [
  'tab, or one character other than a quote',
  (value) => /^[^"\r\n]$/u.test(value as string),
];

export function addInputFlags(command: Command): void {
  const toDelimiter = (text: string): string => (text === 'tab' || text === '\\t' ? '\t' : text);
  command
    .option('-i, --input <file>', 'read the items from a file; - for standard input')
    .option('--glob <pattern>', 'take the files that match as the items; may be repeated', collect)
    .option('-0, --null', 'items end at NULs, as from find -print0, and not at line ends')
    .addOption(new Option('--format <format>', 'how to read them, whatever the extension').choices(FORMATS))
    .addOption(
      checked(
        '--delimiter <character>',
        'what divides the columns of csv (default: detected)',
        aDelimiter,
        toDelimiter,
      ),
    )
    .option('--no-header', 'give each row of csv as an array, the first one too')
    .option(
      '--encoding <name>',
      'the encoding of the input, such as windows-1252 (default: UTF-8 or UTF-16)',
    );
}

/** Refuses flags that contradict each other, or that would do nothing. */
export function checkInputFlags(args: readonly string[], flags: InputFlags): void {
  const { input, glob, format = 'text' } = flags;
  const ways = [
    args.length > 0 && 'as arguments',
    input !== undefined && 'with --input',
    glob && 'with --glob',
  ].filter(Boolean);
  if (ways.length > 1) throw new Error(`Give the items ${ways[0]} or ${ways[1]}, not both`);
  if (glob && format !== 'text')
    throw new Error(`--glob gives the names of files, so --format ${format} does not apply`);
  if (format === 'csv' && args.length > 0)
    throw new Error('--format csv reads --input FILE or standard input, not arguments');
  if (flags.null && (format === 'csv' || format === 'json'))
    throw new Error(`-0 does not go with --format ${format}`);
  if (format !== 'csv' && (flags.delimiter !== undefined || flags.header === false)) {
    throw new Error(`${flags.header === false ? '--no-header' : '--delimiter'} needs --format csv`);
  }
}
