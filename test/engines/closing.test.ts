import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { mapAsync, processes } from '../../src/index.js';
import { FRAGILE, fragilePool, fragileStage } from '../support/fragile.js';
import { plainBoard, rejection } from '../support/pools.js';
import { until } from '../support/process.js';

const HOUR = 3_600_000;

describe.each([
  ['threads', undefined],
  ['processes', processes()],
])('on %s', (_name, engine) => {
  describe('a `teardown` that never settles', () => {
    test('is named after 5 s, and is ended by a forced close', async () => {
      const { pool, lines, events } = fragilePool({ engine, concurrency: 1 }, 'hang-teardown');
      await pool.ready();
      vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
      onTestFinished(() => void vi.useRealTimers());
      const closing = pool.close();
      await until(() => events('teardown').length === 1);
      vi.advanceTimersByTime(5000);
      vi.useRealTimers();
      await pool.close({ force: true });
      await closing;
      expect(lines()).toEqual([
        `threadboard: still waiting for \`teardown\` of ${FRAGILE} in lane 1 after 5 s`,
      ]);
    });

    test('is ended when the call that waits for the next worker is cancelled', async () => {
      const { pool, clear } = fragilePool(
        { engine, concurrency: 1, maxItemsPerThread: 1, gracePeriod: 0 },
        'hang-teardown',
      );
      await pool.run({});
      await expect(pool.run({}, { signal: AbortSignal.timeout(50) })).rejects.toThrow('timeout');
      clear('hang-teardown');
      expect(await pool.run({ value: 1 })).toBe(1);
    });
  });

  test('a `setup` that takes more than 5 s is named once, however many workers run it', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'], shouldAdvanceTime: true });
    onTestFinished(() => void vi.useRealTimers());
    const { pool, lines, events, clear } = fragilePool({ engine, minThreads: 2 }, 'slow-setup');
    await until(() => events('setup').length === 2);
    vi.advanceTimersByTime(5000);
    vi.useRealTimers();
    clear('slow-setup');
    await pool.ready();
    expect(lines()).toEqual([
      `threadboard: still waiting for ${FRAGILE} to load and finish its \`setup\` in lane 1 after 5 s`,
    ]);
  });

  describe('gracePeriod', () => {
    test('gives a task longer to clean up after its timeout', async () => {
      const { pool, trace, traced } = fragilePool({ engine, name: 'cleanUp', gracePeriod: HOUR });
      await expect(pool.run({ trace, ms: 400 }, { timeout: 50 })).rejects.toMatchObject({ kind: 'timeout' });
      expect(traced()).toEqual(['started', 'cleaned up']);
    });

    test('of 0 ends a cancelled task at once', async () => {
      const { pool, trace, traced } = fragilePool({ engine, name: 'cleanUp', gracePeriod: 0 });
      const controller = new AbortController();
      const call = rejection(pool.run({ trace, ms: 800 }, { signal: controller.signal }));
      await until(() => traced().length === 1);
      controller.abort();
      await call;
      await pool.close();
      expect(traced()).toEqual(['started']);
    });

    test('is cut short by a forced close', async () => {
      const { pool, trace, traced } = fragilePool({ engine, gracePeriod: HOUR });
      const controller = new AbortController();
      const call = rejection(pool.run({ trace, end: 'spin' }, { signal: controller.signal }));
      await until(() => traced().length === 1);
      controller.abort('enough');
      await pool.close({ force: true });
      expect(await call).toBe('enough');
    });
  });

  test('a forced close ends a worker whose `setup` never settles', async () => {
    const { pool, events } = fragilePool({ engine, gracePeriod: HOUR }, 'slow-setup');
    const call = rejection(pool.run({}));
    await until(() => events('setup').length === 1);
    await pool.close({ force: true });
    expect(await call).toMatchObject({ code: 'ERR_POOL_CLOSED' });
  });
});

test('gracePeriod applies to `mapAsync` too', async () => {
  const { cleanUp } = await import(FRAGILE);
  const { trace, traced } = fragileStage();
  await rejection(
    mapAsync(cleanUp, [{ trace, ms: 400 }], { timeout: 50, gracePeriod: HOUR, board: plainBoard().board }),
  );
  expect(traced()).toEqual(['started', 'cleaned up']);
});
