// node sum-parts.js INPUT OUTPUT: sums by key on two threads, with a part of the file for each task.
import { writeFileSync } from 'node:fs';
import { map } from 'threadboard';
import { splitFile } from 'threadboard/files';

const worker = new URL('../workers/sum-part.js', import.meta.url);
const total = new Map();
for (const sums of await map(worker, await splitFile(process.argv[2]), { concurrency: 2 })) {
  for (const [key, sum] of sums) total.set(key, (total.get(key) ?? 0) + sum);
}
writeFileSync(process.argv[3], JSON.stringify(Object.fromEntries(total)));
