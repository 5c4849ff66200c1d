// The tables are Markdown, ready for docs/performance.md.
const round = (value) => (value >= 1000 ? Math.round(value).toLocaleString('en') : value.toPrecision(3));

export const amount = (value, unit) => `${round(value)} ${unit}`;
export const duration = (ms) => (ms < 1000 ? amount(ms, 'ms') : amount(ms / 1000, 's'));

/** Every limit that a ratio has exceeded. */
export const misses = [];

/** A cell for threadboard's figure over the other side's. With a `limit`, `what` names the ratio if it is higher. */
export function ratio(value, limit, what) {
  const text = value < 0.1 ? value.toPrecision(2) : value.toFixed(2);
  if (limit !== undefined && !(value <= limit)) misses.push(`${what}: ${value.toFixed(3)}, limit ${limit}`);
  return text;
}

const printRow = (cells) => console.log(`| ${cells.join(' | ')} |`);

/** Prints a table's head, and returns a function that prints a row. */
export function startTable(...columns) {
  console.log();
  printRow(columns);
  printRow(columns.map(() => '---'));
  return (...cells) => printRow(cells);
}
