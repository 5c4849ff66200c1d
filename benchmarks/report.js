import { readFileSync, writeFileSync } from 'node:fs';

const PAGE = new URL('../docs/performance.md', import.meta.url);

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

const printed = [];

function printRow(...cells) {
  printed.push(`| ${cells.join(' | ')} |`);
  console.log(printed.at(-1));
}

/** Prints the head of a Markdown table, and returns a function that prints a row. */
export function startTable(...columns) {
  printed.length = 0;
  console.log();
  printRow(...columns);
  printRow(...columns.map(() => '---'));
  return printRow;
}

/** Puts the last table into docs/performance.md, in place of the table below the comment that names `group`. */
export function saveTable(group) {
  const place = new RegExp(`(<!-- ${group} -->\\n)(?:\\|.*\\n)*`);
  const table = printed.splice(0).map((row) => `${row}\n`);
  if (table.length === 0) return;
  writeFileSync(
    PAGE,
    readFileSync(PAGE, 'utf8').replace(place, (_, comment) => comment + table.join('')),
  );
}
