import { TableFormat } from '../../../src/cli/output/table.js';
import { resultFormatter } from '../../../src/files/output/formatter.js';
import type { TableOutputSyntax } from '../../../src/files/output/row.js';
import type { Outcome } from '../../../src/pool/types.js';

/** The table of these outcomes, with two formatters taking turns as two workers would. */
export function writeTable(outcomes: Outcome[], columns?: string[], options?: Partial<TableOutputSyntax>) {
  const syntax: TableOutputSyntax = {
    format: 'csv',
    delimiter: ',',
    decimalComma: false,
    escapeFormulas: true,
    spreadArrays: columns !== undefined,
    ...options,
  };
  const formatters = [resultFormatter(syntax), resultFormatter(syntax)];
  const table = new TableFormat(syntax, 'pipe', { columns });
  for (const outcome of outcomes) {
    const formatter = formatters[outcome.index % 2];
    table.add(
      outcome.ok
        ? (formatter.format(outcome.index, formatter.prepare(outcome.item), outcome.value) as string)
        : table.formatFailure(outcome),
    );
  }
  return Buffer.concat([...table.end()].map((piece) => Buffer.from(piece))).toString();
}
