// node main.mjs [prefix]
// Finds a number whose SHA-256 starts with these hex digits, and stops all threads as soon as one has found it.
import { hash } from 'node:crypto';
import { defineWorker, isMain, stream } from 'threadboard';

const RANGE_SIZE = 1_000_000;

const searchRange = defineWorker(import.meta, ({ prefix, start }, job) => {
  job.target = RANGE_SIZE;
  // `job.aborted` turns true after the `break` below, even inside this synchronous loop.
  for (let number = start; number < start + RANGE_SIZE && !job.aborted; number++) {
    if (hash('sha256', `${number}`).startsWith(prefix)) return number;
    job.tick();
  }
  return undefined;
});

/** The input is endless. A stream reads it only as fast as the work needs it. */
function* ranges(prefix) {
  for (let start = 0; ; start += RANGE_SIZE) yield { prefix, start };
}

if (isMain) {
  const [prefix = 'c0ffee'] = process.argv.slice(2);
  if (!/^[0-9a-f]{1,64}$/.test(prefix)) throw new Error(`Expected hex digits in lower case, got ${prefix}`);

  // With `ordered: false`, the first answer to be found arrives first. Leave it out to get the smallest answer.
  const options = { ordered: false, keep: 'failed', label: ({ start }) => `from ${start}` };
  for await (const outcome of stream(searchRange, ranges(prefix), options)) {
    if (!outcome.ok) throw outcome.error;
    if (outcome.value === undefined) continue;
    console.log(`${outcome.value} ${hash('sha256', `${outcome.value}`)}`);
    break;
  }
}
