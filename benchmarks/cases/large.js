import assert from 'node:assert/strict';
import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { range, timed, WORK } from '../common.js';

const MOVING = fileURLToPath(new URL('../workers/moving.js', import.meta.url));
const SIZE = 16 * 1024 * 1024;

const check = (bytes) => assert(bytes.length === SIZE && bytes[SIZE - 1] === 7);

/** Each result is let go as it comes, since 200 of them would take 3 GiB. */
async function timeCalls(pool) {
  const run = (count) => Promise.all(range(count).map(() => pool.run(SIZE).then(check)));
  await run(10);
  const { ms } = await timed(() => run(200));
  await pool.close();
  return { ms };
}

export async function transferred() {
  const { Pool } = await import('threadboard');
  return timeCalls(new Pool(MOVING, { name: 'transferred', concurrency: 2 }));
}

export async function piscinaMoved() {
  const { Piscina } = await import('piscina');
  return timeCalls(new Piscina({ filename: MOVING, name: 'moved', minThreads: 2, maxThreads: 2 }));
}

async function readSlowly(sizes) {
  const { stream } = await import('threadboard');
  for await (const { item, value } of stream(WORK, sizes, { name: 'fill', concurrency: 2 })) {
    if (item < SIZE) continue;
    check(value);
    await delay(40);
  }
}

export const slowReader = () => readSlowly(range(150).fill(SIZE));
export const tinyThenLarge = () => readSlowly([...range(50_000).fill(1), ...range(100).fill(SIZE)]);
