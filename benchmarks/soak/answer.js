import { createHash } from 'node:crypto';
import { appendFileSync } from 'node:fs';

const idle = new Int32Array(new SharedArrayBuffer(4));

/** Depends on every byte of the item, so a result that is damaged, or is another item's, shows. */
export function answer({ number, bytes, resultBytes }) {
  const digest = createHash('sha256').update(`${number}`).update(bytes).digest();
  return { number, bytes: Buffer.alloc(resultBytes, digest) };
}

/** Holds its thread as a computation would, but leaves the core free, so that four servers fit on any machine. */
export function slowAnswer(item, job) {
  appendFileSync(process.env.SOAK_TALLY, '.');
  job.summary = `item ${item.number}`;
  Atomics.wait(idle, 0, 0, 4);
  return answer(item);
}
