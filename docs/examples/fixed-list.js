// A fixed list of 15 rows, updated at random.
import { setTimeout } from 'node:timers/promises';
import { Lines } from 'threadboard';

const WORDS = ['fetching', 'parsing', 'linking', 'testing', 'packing', 'signing'];
const random = (below) => Math.floor(Math.random() * below);

const lines = new Lines({ size: 15 });
for (let update = 1; update <= 200; update++) {
  lines[random(lines.length)] = `update ${update}: ${WORDS[random(WORDS.length)]}`;
  await setTimeout(10);
}
lines.stop();
