import { appendFileSync, writeFileSync } from 'node:fs';
import { each, ratio } from '../rows.js';

const KEYS = 400;
const BLOCK_LINES = 100_000;

/** Writes lines such as `station-17;482`. Beside them go the right sums. */
function generate(path, count) {
  const sums = {};
  let state = 1;
  for (let start = 0; start < count; start += BLOCK_LINES) {
    let text = '';
    for (let line = start; line < Math.min(count, start + BLOCK_LINES); line++) {
      state = (state * 48271) % 2147483647;
      const [key, value] = [`station-${state % KEYS}`, (state >> 9) % 1000];
      sums[key] = (sums[key] ?? 0) + value;
      text += `${key};${value}\n`;
    }
    appendFileSync(path, text);
  }
  writeFileSync(`${path}.expected`, JSON.stringify(sums));
}

export default {
  cases: ['script', 'parts'],
  prepare: ({ data, scale }) => generate(`${data}/readings.txt`, Math.round(20_000_000 * scale)),
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    ratio('sums by key over 20 million lines, against the script', r.parts.ms / r.script.ms, {
      atMost: 0.45,
      aim: 0.25,
      headline: ['Sum 20 million lines by key', 'a plain script'],
    }),
  ],
};
