import { expect, onTestFinished, test, vi } from 'vitest';
import { Pool } from '../../src/index.js';
import { SharedTaskState } from '../../src/wire/task-state.js';
import { fixture } from '../support/files.js';
import { plainBoard, range } from '../support/pools.js';

const CHUNKS = 400;
// Most chunks are long, so that the recall comes in the middle however the threads are scheduled.
const sizes = range(CHUNKS + 1).map((chunkId) => (chunkId % 4 === 2 ? 5000 : 2 ** 21));

test('of two threads that race to claim and to take back, exactly one gets each task', async () => {
  await using pool = new Pool(fixture('claimer.ts'), { concurrency: 1, board: plainBoard().board });
  await pool.ready();
  const state = new SharedTaskState();
  // The chunk that has been prepared, the one that the other thread has reached, and the one that it has finished.
  const turns = new Int32Array(new SharedArrayBuffer(12));
  const ran = new Int32Array(new SharedArrayBuffer(4 * (CHUNKS + 1)));
  const claiming = pool.run({ buffer: state.buffer, turns, ran, sizes });

  const kept = [0];
  for (let chunkId = 1; chunkId <= CHUNKS; chunkId++) {
    state.prepare(chunkId);
    Atomics.store(turns, 0, chunkId);
    Atomics.notify(turns, 0);
    // It strikes at once, as the other thread opens the chunk, or somewhere in the middle.
    if (chunkId % 4 === 1) while (Atomics.load(turns, 1) < chunkId);
    if (chunkId % 4 > 1) while (state.position(chunkId) < (chunkId * 37) % 5000);
    kept.push(state.withdraw(chunkId) ? 0 : Math.min(state.recall(chunkId), sizes[chunkId]));
    while (Atomics.load(turns, 2) < chunkId) Atomics.wait(turns, 2, chunkId - 1);
  }

  await claiming;
  expect([...ran]).toEqual(kept);
});

test("an atomic store publishes each task's start, as a weakly ordered processor needs", () => {
  const worker = new SharedTaskState();
  const lane = new SharedTaskState();
  // This lane sees the worker's memory only as it was at the latest atomic store.
  const { store } = Atomics;
  const spy = vi.spyOn(Atomics, 'store').mockImplementation((array, index, value) => {
    const stored = store(array, index, value);
    new Uint8Array(lane.buffer).set(new Uint8Array(worker.buffer));
    return stored;
  });
  onTestFinished(() => spy.mockRestore());
  const seen = () => [lane.position(1), lane.isRunning(1)];

  worker.prepare(1);
  expect(seen()).toEqual([-1, false]);
  worker.begin(1, 5);
  expect(seen()).toEqual([5, true]);
  worker.end(1);
  expect([worker.position(1), worker.isRunning(1)]).toEqual([5, false]);
});
