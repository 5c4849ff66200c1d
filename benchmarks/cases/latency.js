import { processes, stream } from 'threadboard';
import { range, WORK } from '../common.js';

const ANSWER = 5000;

/** Among instant items, the one that the loop looks for is followed by one that spins for a second. */
const measure = (engine) => async () => {
  const items = range(20_000).map((index) => (index === ANSWER + 1 ? 1000 : 0));
  const options = { name: 'clockAfter', concurrency: 2, ordered: false, engine };
  for await (const { index, value } of stream(WORK, items, options)) {
    if (index === ANSWER) return { ms: performance.timeOrigin + performance.now() - value };
  }
};

export const onThreads = measure(undefined);
export const onProcesses = measure(processes());
