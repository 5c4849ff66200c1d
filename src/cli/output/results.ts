import { isatty } from 'node:tty';
import { type Command, Option } from 'commander';
import { onExit } from '../../base/exit.js';
import { type OutputSyntax, resultFormatter } from '../../files/output/formatter.js';
import type { Results, ResultsContext } from '../batch.js';
import { statOf } from '../overwrite.js';
import { OutputFile } from './file.js';
import type { OutputFormat } from './format.js';
import { resultLine } from './json.js';
import { type Destination, TableFormat } from './table.js';
import { Writer } from './writer.js';

const FORMATS = ['jsonl', 'csv', 'raw'] as const;

export interface OutputFlags {
  output?: string;
  outputFormat?: (typeof FORMATS)[number];
}

export function addOutputFlags(command: Command): void {
  command
    .option('-o, --output <file>', 'write the results to a file; .csv and .tsv make a table')
    .addOption(new Option('--output-format <format>', 'how to write them (default: jsonl)').choices(FORMATS));
}

/** The file for the results, unless they go to standard output. */
export const outputPath = ({ output }: OutputFlags): string | undefined =>
  output === '-' ? undefined : output;

function destinationOf(descriptor: number): Destination {
  if (isatty(descriptor)) return 'terminal';
  const stats = statOf(descriptor);
  // In the middle of a file, as after `>>`, a byte-order mark would be text.
  return stats?.isFile() && (descriptor !== 1 || stats.size === 0n) ? 'file' : 'pipe';
}

function syntaxOf(flags: OutputFlags, { input }: ResultsContext): OutputSyntax {
  const { output = '', outputFormat: format = /\.[ct]sv$/i.test(output) ? 'csv' : 'jsonl' } = flags;
  if (format !== 'csv') return { format };
  return {
    format,
    delimiter: /\.tsv$/i.test(output) ? '\t' : ',',
    decimalComma: false,
    escapeFormulas: true,
    spreadArrays: input.columns !== undefined,
  };
}

function formatFor(syntax: OutputSyntax, descriptor: number, { input, log }: ResultsContext): OutputFormat {
  if (syntax.format === 'csv') return new TableFormat(syntax, destinationOf(descriptor), input);
  if (syntax.format !== 'raw') return { formatFailure: resultLine, add: (line) => line };
  return {
    // Raw output has no place for a failure.
    formatFailure({ error }) {
      log(error.message);
      return '';
    },
    add: (output) => output,
  };
}

/** The results of `threadboard run`, in the format and the place that the flags name. */
export function openResults(flags: OutputFlags, context: ResultsContext): Results {
  const syntax = syntaxOf(flags, context);
  const formatter = resultFormatter(syntax);
  const path = outputPath(flags);
  const file = path === undefined ? undefined : new OutputFile(path);
  const writer = new Writer(file ?? process.stdout, context.onClosed);
  const format = formatFor(syntax, file?.descriptor ?? 1, context);
  const ending = format.end?.() ?? [];
  let hasResults = false;
  // A second Ctrl-C exits at once, and must not lose the output that waits for the end.
  const cancelExitHook = onExit(() => {
    if (!hasResults) return;
    for (const chunk of ending) writer.write(chunk);
    writer.flush();
  });

  function writeFormatted(output: string | Uint8Array): Promise<void> | undefined {
    hasResults = true;
    const chunk = format.add(output);
    return chunk.length === 0 ? undefined : writer.write(chunk);
  }

  return {
    syntax,
    writeFormatted,
    write: (outcome) =>
      writeFormatted(
        outcome.ok
          ? formatter.format(outcome.index, formatter.prepare(outcome.item), outcome.value)
          : format.formatFailure(outcome),
      ),
    async end(finished) {
      try {
        if (hasResults || finished) for (const chunk of ending) await writer.write(chunk);
        await writer.end();
      } finally {
        cancelExitHook();
        file?.close(hasResults || finished);
      }
    },
  };
}
