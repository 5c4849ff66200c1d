// The global `process` is a getter, which every task would have to call.
import process from 'node:process';

/** Monotonic time in ms. All threads of a process share its origin, so their readings can be compared. */
export function now(): number {
  const time = process.hrtime();
  return time[0] * 1e3 + time[1] / 1e6;
}
