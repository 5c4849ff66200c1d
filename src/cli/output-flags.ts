import { extname } from 'node:path';
import { type Command, Option } from 'commander';
import type { Rule } from '../base/check.js';
import type { OutputSyntax } from '../files/output/formatter.js';
import { checked } from './flags.js';
import { toDelimiter } from './input/flags.js';

const FORMATS = ['jsonl', 'json', 'csv', 'records', 'raw'] as const;

/** A file with one of these extensions is never text, so its program could not open our results. */
const SPREADSHEET = /\.(?:xls[xmb]?|ods|numbers)$/i;
const COMPRESSED = /\.(?:zip|bz2|xz|zst|br|7z)$/i;
const OTHER_BINARY = /\.(?:parquet|arrow|feather|avro|sqlite3?|pdf|docx)$/i;

export interface OutputFlags {
  output?: string;
  outputFormat?: (typeof FORMATS)[number];
  outputDelimiter?: string;
  decimalComma?: boolean;
  escapeFormulas?: boolean;
  resume?: boolean;
}

const anOutputDelimiter: Rule = [
  'tab, or one character other than a letter, a digit or one of " \' . + -',
  (value) => /^[^a-z\d"'.+\-\r\n\ud800-\udfff]$/i.test(value as string),
];

export function addOutputFlags(command: Command): void {
  command
    .option(
      '-o, --output <file>',
      'write the results to a file; .csv and .tsv make a table, and .gz compresses',
    )
    .addOption(new Option('--output-format <format>', 'how to write them (default: jsonl)').choices(FORMATS))
    .addOption(
      checked(
        '--output-delimiter <character>',
        'what separates the columns of the results (default: a comma, or a tab for .tsv)',
        anOutputDelimiter,
        toDelimiter,
      ),
    )
    .option('--resume', 'with -o FILE: go on where the same command stopped, by way of FILE.resume')
    .option('--decimal-comma', 'write the number 2.5 as 2,5 in a table')
    .option('--no-escape-formulas', "in a table, put no ' before text that starts with =, +, - or @");
}

/** The file for the results, unless they go to standard output. */
export const outputPath = ({ output }: OutputFlags): string | undefined =>
  output === '-' ? undefined : output;

/** The name without a final `.gz`, which says nothing of the format. */
const plainName = ({ output = '' }: OutputFlags): string => output.replace(/\.gz$/i, '');

export const formatOf = (flags: OutputFlags): (typeof FORMATS)[number] =>
  flags.outputFormat ?? (/\.[ct]sv$/i.test(plainName(flags)) ? 'csv' : 'jsonl');

/** What to do instead, if this name promises a kind of file that we cannot write. */
function adviceFor(path: string): string | undefined {
  if (SPREADSHEET.test(path)) return `Use -o ${path.replace(SPREADSHEET, '.csv')}, which spreadsheets open`;
  if (COMPRESSED.test(path))
    return 'Use a name that ends in .gz, or leave out -o and pipe the results into a program';
  return OTHER_BINARY.test(path) ? 'Write a .csv or .jsonl file, and convert it' : undefined;
}

/** Refuses a file that we cannot write, and flags that would do nothing. */
export function checkOutputFlags(flags: OutputFlags): void {
  const { output = '', outputFormat, outputDelimiter, decimalComma, escapeFormulas } = flags;
  const advice = outputFormat === undefined && adviceFor(plainName(flags));
  if (advice)
    throw new Error(`Cannot write ${output}: ${extname(plainName(flags))} is not supported. ${advice}`);
  const tableFlag =
    (outputDelimiter !== undefined && '--output-delimiter') ||
    (decimalComma && '--decimal-comma') ||
    (escapeFormulas === false && '--no-escape-formulas');
  if (tableFlag && formatOf(flags) !== 'csv')
    throw new Error(`${tableFlag} applies only to a table: use -o FILE.csv or --output-format csv`);
}

export function outputSyntaxOf(flags: OutputFlags, inputIsTable: boolean): OutputSyntax {
  const format = formatOf(flags);
  if (format !== 'csv') return { format };
  const { outputDelimiter, decimalComma = false, escapeFormulas = true } = flags;
  const delimiter = outputDelimiter ?? (/\.tsv$/i.test(plainName(flags)) ? '\t' : ',');
  return { format, delimiter, decimalComma, escapeFormulas, spreadArrays: inputIsTable };
}

/** A notice for results that the program which opens them may misread. */
export function outputNotice(flags: OutputFlags, inputDelimiter: string | undefined): string | undefined {
  const { output = '', outputFormat, outputDelimiter, decimalComma } = flags;
  if (outputFormat === undefined && /\.json$/i.test(plainName(flags)))
    return `${output} gets one JSON object per line. Add --output-format json for one array, or --output-format jsonl to keep the lines.`;
  // Raw results may well be the bytes of such a file.
  const advice = outputFormat !== 'raw' && adviceFor(output);
  if (advice) return `${output} gets plain text, and is no real ${extname(output)} file. ${advice}.`;
  if (formatOf(flags) === 'csv' && inputDelimiter === ';' && outputDelimiter === undefined && !decimalComma)
    return 'The input has semicolons, but the results do not, and their numbers have decimal points. If your spreadsheet expects 2,5 for 2.5, add --output-delimiter ";" --decimal-comma.';
  return undefined;
}
