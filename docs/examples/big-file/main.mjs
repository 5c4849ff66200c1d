// node main.mjs access.log
// Counts the lines of a big log by their first word, on every core.
import { defineWorker, isMain, map } from 'threadboard';
import { readPart, splitFile } from 'threadboard/files';

const countFirstWords = defineWorker(import.meta, (part, job) => {
  const counts = new Map();
  for (const line of readPart(part, job)) {
    const word = line.split(' ', 1)[0];
    counts.set(word, (counts.get(word) ?? 0) + 1);
  }
  return counts;
});

if (isMain) {
  const parts = await splitFile(process.argv[2], { format: 'text' });
  const total = new Map();
  for (const counts of await map(countFirstWords, parts)) {
    for (const [word, count] of counts) total.set(word, (total.get(word) ?? 0) + count);
  }
  const commonest = [...total].sort(([, a], [, b]) => b - a).slice(0, 10);
  for (const [word, count] of commonest) console.log(`${count} ${word}`);
}
