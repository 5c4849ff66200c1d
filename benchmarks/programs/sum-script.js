// node sum-script.js INPUT OUTPUT: what a user would write in place of `splitFile` and `map`.
import { createReadStream, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { addReading } from '../workers/readings.js';

const sums = new Map();
for await (const line of createInterface({ input: createReadStream(process.argv[2]) }))
  addReading(sums, line);
writeFileSync(process.argv[3], JSON.stringify(Object.fromEntries(sums)));
