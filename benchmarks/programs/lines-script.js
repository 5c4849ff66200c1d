// node lines-script.js INPUT OUTPUT: what a user would write in place of `threadboard run`, for JSON Lines or text.
import { createReadStream, openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import countFields from './count-fields.js';

const [input, outputPath] = process.argv.slice(2);
const isJson = input.endsWith('.jsonl');
const output = openSync(outputPath, 'w');
let pending = '';
let index = 0;
for await (const line of createInterface({ input: createReadStream(input) })) {
  if (line.trim() === '') continue;
  const item = isJson ? JSON.parse(line) : line;
  pending += `${JSON.stringify({ index: index++, item, ok: true, value: countFields(item) })}\n`;
  if (pending.length > 65_536) {
    writeSync(output, pending);
    pending = '';
  }
}
writeSync(output, pending);
