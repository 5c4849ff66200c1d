import assert from 'node:assert/strict';
import { Pool, stream } from 'threadboard';
import { range, timed, WORK } from '../common.js';

/** For how long the thread that runs the quick items stands still between the first and the last. */
export async function behindASlowItem() {
  const spans = [];
  for await (const { value } of stream(WORK, [4000, ...range(200).fill(10)], {
    name: 'span',
    concurrency: 2,
  }))
    spans.push(value);
  const quick = spans.slice(1).sort((a, b) => a.from - b.from);
  return { gapMs: Math.max(...quick.slice(1).map(({ from }, at) => from - quick[at].to)) };
}

async function abortCalls(count) {
  const pool = new Pool(WORK, { name: 'spin', concurrency: 2 });
  const controller = new AbortController();
  const { signal } = controller;
  pool.pause();
  const calls = range(count).map((at) =>
    pool.run(1, { signal, priority: (at * 7919) % 100 }).catch((why) => why),
  );
  const { ms, result } = await timed(() => {
    controller.abort('enough');
    return Promise.all(calls);
  });
  assert(result.every((why) => why === 'enough'));
  await pool.close();
  return { ms };
}

export const abort10k = () => abortCalls(10_000);
export const abort100k = () => abortCalls(100_000);

export async function eachFailsOnce() {
  const items = range(50_000);
  const pool = new Pool(WORK, { name: 'failOnce', concurrency: 2 });
  const { ms, result } = await timed(() => pool.map(items, { retries: 1 }));
  assert.deepEqual(result, items);
  await pool.close();
  return { ms: ms / items.length };
}
