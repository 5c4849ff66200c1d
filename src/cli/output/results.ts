import { isatty } from 'node:tty';
import { type Command, Option } from 'commander';
import { onExit } from '../../base/exit.js';
import type { Results, ResultsContext } from '../batch.js';
import { statOf } from '../overwrite.js';
import { CsvFormat, type TableStyle } from './csv.js';
import { OutputFile } from './file.js';
import type { Format } from './format.js';
import { resultLine } from './json.js';
import { rawFormat } from './raw.js';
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

function destinationOf(descriptor: number): TableStyle['destination'] {
  if (isatty(descriptor)) return 'terminal';
  const stats = statOf(descriptor);
  // In the middle of a file, as after `>>`, a byte-order mark would be text.
  return stats?.isFile() && (descriptor !== 1 || stats.size === 0n) ? 'file' : 'pipe';
}

function formatFor(flags: OutputFlags, descriptor: number, { input, log }: ResultsContext): Format {
  const { output = '', outputFormat = /\.[ct]sv$/i.test(output) ? 'csv' : 'jsonl' } = flags;
  if (outputFormat === 'jsonl') return { add: resultLine };
  if (outputFormat === 'raw') return rawFormat(log);
  const delimiter = /\.tsv$/i.test(output) ? '\t' : ',';
  return new CsvFormat(input, { delimiter, destination: destinationOf(descriptor) });
}

/** The results of `threadboard run`, in the format and the place that the flags name. */
export function openResults(flags: OutputFlags, context: ResultsContext): Results {
  const path = outputPath(flags);
  const file = path === undefined ? undefined : new OutputFile(path);
  const writer = new Writer(file ?? process.stdout, context.onClosed);
  const format = formatFor(flags, file?.descriptor ?? 1, context);
  const rest = format.end?.() ?? [];
  let any = false;
  // A second Ctrl-C must not cost the rows that wait for the end.
  const cancelExitHook = onExit(() => {
    if (any) for (const chunk of rest) writer.write(chunk);
  });

  return {
    write(outcome) {
      any = true;
      const chunk = format.add(outcome);
      return chunk === undefined ? undefined : writer.write(chunk);
    },
    async end(finished) {
      try {
        if (any || finished) for (const chunk of rest) await writer.write(chunk);
        await writer.end();
      } finally {
        cancelExitHook();
        file?.close(any || finished);
      }
    },
  };
}
