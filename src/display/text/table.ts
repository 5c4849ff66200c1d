/** Lines with each column right-aligned under its heading. */
export function table(
  headings: readonly string[],
  rows: readonly (readonly (string | number)[])[],
): string[] {
  const cells = [headings, ...rows].map((row) => row.map(String));
  const widths = headings.map((_, column) => Math.max(...cells.map((row) => row[column].length)));
  return cells.map((row) => row.map((cell, column) => cell.padStart(widths[column])).join('  '));
}

export function formatMs(ms: number): string {
  return ms < 1000 ? `${ms.toFixed(ms < 10 ? 1 : 0)} ms` : `${(ms / 1000).toFixed(2)} s`;
}

/** Breaks a sentence into lines between words, which a terminal would not do. */
export function wrapWords(text: string, columns: number): string[] {
  return text.match(new RegExp(`\\S.{0,${Math.max(20, columns - 2)}}(?= |$)|\\S+`, 'g')) ?? [text];
}
