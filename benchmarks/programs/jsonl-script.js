// node jsonl-script.js INPUT OUTPUT: what a user would write in place of `threadboard run`.
import { createReadStream, openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import priceOrder from '../workers/order.js';

const output = openSync(process.argv[3], 'w');
let pending = '';
let index = 0;
for await (const line of createInterface({ input: createReadStream(process.argv[2]) })) {
  const item = JSON.parse(line);
  pending += `${JSON.stringify({ index: index++, item, ok: true, value: priceOrder(item) })}\n`;
  if (pending.length > 65_536) {
    writeSync(output, pending);
    pending = '';
  }
}
writeSync(output, pending);
