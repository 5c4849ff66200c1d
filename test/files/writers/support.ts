import { resultFormatter } from '../../../src/files/output/formatter.js';
import { joinOutputs } from '../../../src/files/output/outputs.js';
import type { TableOutputSyntax } from '../../../src/files/output/row.js';
import { TableFormat } from '../../../src/files/writers/table.js';
import { formatOutcome } from '../../../src/pool/result-line.js';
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
  const outputs = outcomes.map((outcome) => formatOutcome(formatters[outcome.index % 2], outcome));
  // The outputs of several items arrive together.
  while (outputs.length > 0) table.add(joinOutputs(outputs.splice(0, 3)));
  return Buffer.concat([...table.end()].map((piece) => Buffer.from(piece))).toString();
}
