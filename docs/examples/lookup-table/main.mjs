// node main.mjs [limit]
// Counts the ways to write large even numbers as a sum of two primes. All threads read one table of 50 MB.
import { defineWorker, isMain, map } from 'threadboard';

/** A byte for each number up to `limit`, which is 1 for a prime. The bytes are in memory that threads can share. */
function sieve(limit) {
  const table = new Uint8Array(new SharedArrayBuffer(limit + 1)).fill(1, 2);
  for (let factor = 2; factor * factor <= limit; factor++) {
    if (!table[factor]) continue;
    for (let multiple = factor * factor; multiple <= limit; multiple += factor) table[multiple] = 0;
  }
  return table;
}

let isPrime;

const countSums = defineWorker(
  import.meta,
  (number) => {
    let count = 0;
    for (let first = 2; first <= number / 2; first++) count += isPrime[first] & isPrime[number - first];
    return count;
  },
  {
    // Each thread gets a copy of `workerData`, but the copy of this array is a view of the same memory.
    setup(workerData) {
      isPrime = workerData.table;
    },
  },
);

// Build the table under `isMain`. At the top level, every thread would build a table of its own.
if (isMain) {
  const limit = Number(process.argv[2] ?? 50_000_000);
  const numbers = Array.from({ length: 20 }, (_, index) => 2 * Math.floor((limit * (index + 1)) / 40));
  const counts = await map(countSums, numbers, { workerData: { table: sieve(limit) } });
  for (const [index, number] of numbers.entries()) console.log(`${number}: ${counts[index]}`);
}
