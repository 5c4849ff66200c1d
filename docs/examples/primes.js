// Threads count the primes in eight ranges, each on a row of its own.
import { map } from 'threadboard';

const limit = Number(process.argv[2] ?? 24_000_000);
const step = Math.ceil(limit / 8);
const ranges = Array.from({ length: 8 }, (_, at) => [at * step, Math.min(limit, (at + 1) * step)]);

// The highest ranges take longest, so they start first. `keep` leaves a row for the quick ones too.
const counts = await map('threadboard/workers/primes', ranges.reverse(), { keep: 'all' });
console.log(`${counts.reduce((sum, count) => sum + count)} primes below ${limit}`);
