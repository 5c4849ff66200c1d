// node lines-sum-script.js INPUT OUTPUT: what a user would write in place of stream-sum.js, for JSON Lines or text.
import { createReadStream, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import countFields from './count-fields.js';

const [input, output] = process.argv.slice(2);
const isJson = input.endsWith('.jsonl');
let sum = 0;
for await (const line of createInterface({ input: createReadStream(input) })) {
  if (line.trim() !== '') sum += countFields(isJson ? JSON.parse(line) : line);
}
writeFileSync(output, `${sum}\n`);
