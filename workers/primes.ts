import { inspect } from 'node:util';
import type { TaskJob } from '../src/index.js';

function isPrime(n: number): boolean {
  if (n < 4) return n > 1;
  if (n % 2 === 0) return false;
  for (let divisor = 3; divisor * divisor <= n; divisor += 2) {
    if (n % divisor === 0) return false;
  }
  return true;
}

function toRange(range: unknown): [start: number, stop: number] {
  const bounds = typeof range === 'string' ? /^\s*(\d+):(\d+)\s*$/.exec(range)?.slice(1).map(Number) : range;
  if (
    Array.isArray(bounds) &&
    bounds.length === 2 &&
    bounds.every(Number.isSafeInteger) &&
    bounds[0] <= bounds[1]
  ) {
    return bounds as [number, number];
  }
  throw new TypeError(`Expected a rising range of integers, as [0, 1000] or '0:1000', got ${inspect(range)}`);
}

/** Counts the primes from `start` up to, but not including, `stop`. Takes `[start, stop]` or `'start:stop'`. */
export default function countPrimes(
  range: readonly [start: number, stop: number] | string,
  job: TaskJob,
): number {
  const [start, stop] = toRange(range);
  const id = `${start}:${stop}`;
  job.update({ prefix: id, target: stop - start });
  let count = 0;
  for (let n = start; n < stop; n++) {
    if (isPrime(n)) {
      count++;
      job.write(`${id}->${n} is prime`);
      if (job.aborted) break;
    }
    job.tick();
  }
  return count;
}
