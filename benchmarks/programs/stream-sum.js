// node stream-sum.js INPUT OUTPUT: sums a result for each record of a file.
import { writeFileSync } from 'node:fs';
import { stream } from 'threadboard';
import { readItems } from 'threadboard/files';

const [input, output] = process.argv.slice(2);
const worker = new URL('count-fields.js', import.meta.url);
let sum = 0;
for await (const outcome of stream(worker, readItems(input), { concurrency: 2 })) sum += outcome.value;
writeFileSync(output, `${sum}\n`);
