import assert from 'node:assert/strict';
import { Board } from 'threadboard';
import { range } from '../common.js';

const FRAMES = 1000;

/** The median cost of a frame on a full screen, in which `changing` of the `open` jobs have moved. */
function timeFrames(open, changing) {
  // The frame timer is taken over, so that a frame can be timed by itself.
  let frame;
  const { setInterval } = globalThis;
  globalThis.setInterval = (callback) => {
    frame = callback;
    return setInterval(() => {}, 1e6);
  };
  const board = new Board({ dimAfter: 50 });
  globalThis.setInterval = setInterval;

  const jobs = range(open).map((at) =>
    board.job({ prefix: `job ${at}`, summary: 'working', target: FRAMES }),
  );
  const moving = jobs.filter((_, at) => at % (open / changing) === 0);
  const costs = range(FRAMES).map(() => {
    for (const job of moving) job.tick();
    const startedAt = performance.now();
    frame();
    return performance.now() - startedAt;
  });
  assert.equal(board.snapshot().filter(({ value }) => value === FRAMES).length, changing);
  board.configure({ mode: 'silent' });
  return { us: costs.sort((a, b) => a - b)[FRAMES / 2] * 1000 };
}

export const hundred = () => timeFrames(100, 100);
export const tenThousand = () => timeFrames(10_000, 100);
export const tenThousandAllChanging = () => timeFrames(10_000, 10_000);
