// A list that grows and shrinks, by the usual array methods.
import { setTimeout } from 'node:timers/promises';
import { Lines } from 'threadboard';

const lines = new Lines();
for (let order = 1; order <= 12; order++) {
  lines.push(`order ${order}`);
  await setTimeout(100);
}
while (lines.length > 3) {
  lines.shift();
  await setTimeout(100);
}
lines.stop();
