// Threads count the primes below 100,000. Each range has a row, which its worker finds by writing "range->text".
import { Lines, map } from 'threadboard';

const ranges = Array.from({ length: 10 }, (_, at) => `${at * 10_000}:${(at + 1) * 10_000}`);
const lines = new Lines({ lookup: ranges, labels: ranges });

const counts = await map('threadboard/workers/primes', ranges, { lines });
lines.stop();
console.log(`${counts.reduce((sum, count) => sum + count)} primes below 100000`);
