import { isatty } from 'node:tty';
import { onExit } from '../../base/exit.js';
import { type OutputSyntax, resultFormatter } from '../../files/output/formatter.js';
import type { Results, ResultsContext } from '../batch.js';
import { statOf } from '../overwrite.js';
import { OutputFile } from './file.js';
import { type OutputFlags, outputNotice, outputPath, outputSyntaxOf } from './flags.js';
import type { OutputFormat } from './format.js';
import { JsonArrayFormat, resultLine } from './json.js';
import { type Destination, TableFormat } from './table.js';
import { Writer } from './writer.js';

function destinationOf(descriptor: number): Destination {
  if (isatty(descriptor)) return 'terminal';
  const stats = statOf(descriptor);
  // In the middle of a file, as after `>>`, a byte-order mark would be text.
  return stats?.isFile() && (descriptor !== 1 || stats.size === 0n) ? 'file' : 'pipe';
}

function formatFor(syntax: OutputSyntax, descriptor: number, { input, log }: ResultsContext): OutputFormat {
  if (syntax.format === 'csv') return new TableFormat(syntax, destinationOf(descriptor), input);
  if (syntax.format === 'json') return new JsonArrayFormat();
  if (syntax.format === 'jsonl') return { formatFailure: resultLine, add: (line) => line };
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
  const syntax = outputSyntaxOf(flags, context.input.columns !== undefined);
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

  function writeFormatted(outputs: readonly (string | Uint8Array)[]): Promise<void> | undefined {
    // By the first result, the input's delimiter is known.
    const notice = hasResults ? undefined : outputNotice(flags, context.input.delimiter);
    if (notice) context.log(notice);
    hasResults = true;
    let room: Promise<void> | undefined;
    // Lines of JSON need no look at each, and one string costs less to write than many.
    for (const output of syntax.format === 'jsonl' ? [outputs.join('')] : outputs) {
      const chunk = format.add(output);
      if (chunk.length > 0) room = writer.write(chunk);
    }
    return room;
  }

  return {
    syntax,
    writeFormatted,
    write: (outcome) =>
      writeFormatted([
        outcome.ok
          ? formatter.format(outcome.index, formatter.prepare(outcome.item), outcome.value)
          : format.formatFailure(outcome),
      ]),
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
