import { describe, expect, test } from 'vitest';
import { map, processes } from '../../src/index.js';
import { fixture } from '../support/files.js';
import { FRAGILE, fragilePool } from '../support/fragile.js';
import { block, plainBoard, rejection, stage } from '../support/pools.js';
import { until } from '../support/process.js';

describe.each([
  ['threads', undefined],
  ['processes', processes()],
])('on %s', (_name, engine) => {
  describe('hookTimeout', () => {
    const options = { engine, concurrency: 1, maxItemsPerThread: 1, hookTimeout: 500 };
    const signal = () => AbortSignal.timeout(30_000);

    test.each(['hang-teardown', 'block-teardown'])('frees the lane after a %s', async (flag) => {
      const { pool, errors, clear } = fragilePool(options, flag);
      await pool.run({});
      expect(await pool.run({ value: 1 }, { signal: signal() })).toBe(1);
      clear(flag);
      expect(errors[0]).toMatchObject({
        code: 'ERR_WORKER_TEARDOWN',
        message: `\`teardown\` of ${FRAGILE} failed: \`hookTimeout\` ended it after 500 ms`,
        cause: { name: 'TimeoutError' },
      });
    });

    test.each(['slow-setup', 'block-setup'])('replaces a replacement with a %s', async (flag) => {
      const { pool, errors, set, clear } = fragilePool(options);
      await pool.run({});
      set(flag);
      const call = pool.run({ value: 1 }, { signal: signal() });
      await until(() => errors.length > 0);
      clear(flag);
      expect(await call).toBe(1);
      expect(errors[0]).toMatchObject({ code: 'ERR_WORKER_LOAD', cause: { name: 'TimeoutError' } });
    });

    test('lets the pool close, and has told `onError` by then', async () => {
      const { pool, errors } = fragilePool({ ...options, maxItemsPerThread: 9 }, 'hang-teardown');
      await pool.ready();
      await pool.close();
      expect(errors).toMatchObject([{ code: 'ERR_WORKER_TEARDOWN' }]);
    });

    test('fails the work if the first `setup` hangs', async () => {
      const { pool } = fragilePool(options, 'slow-setup');
      expect(await rejection(pool.run({}, { signal: signal() }))).toMatchObject({
        message: `Cannot load the worker ${FRAGILE}: its \`setup\` failed: \`hookTimeout\` ended it after 500 ms`,
      });
    });

    test('does not blame a worker for a main thread that was blocked', async () => {
      const { pool, errors, events, clear } = fragilePool({ ...options, hookTimeout: 1000 }, 'slow-setup');
      const call = pool.run({ value: 1 });
      await until(() => events('setup').length === 1);
      clear('slow-setup');
      block(1200);
      expect([await call, errors]).toEqual([1, []]);
    });
  });

  test('`onError` hears of an idle worker that dies', async () => {
    const { errors } = fragilePool({ engine, minThreads: 1 }, 'die-when-idle');
    await until(() => errors.length > 0);
    expect(errors[0]).toMatchObject({ code: 'ERR_WORKER_DIED', cause: { message: 'it exited with code 3' } });
  });

  describe('a worker that is closed', () => {
    async function traceOf(name: string, items: object[]) {
      const { trace, traced } = stage();
      const options = { name, engine, concurrency: 1, board: plainBoard().board };
      await map(
        fixture('pending-work.js'),
        items.map((item) => ({ ...item, trace })),
        options,
      );
      return traced();
    }

    test('keeps what it has logged through a pino transport', async () => {
      const lines = await traceOf(
        'logThroughTransport',
        [...'abcd'].map((text) => ({ text })),
      );
      expect(lines.map((line) => JSON.parse(line).msg)).toEqual([...'abcd']);
    });

    test('finishes its pending work, and then runs its exit handlers', async () => {
      expect(await traceOf('leaveWork', [{}])).toEqual(['pending', 'exit']);
    });

    test.each([false, true])('ends although a socket is open. Its exit handler hangs: %s', async (hangs) => {
      expect(await traceOf('leaveSocket', [{ hangs }])).toEqual(['exit']);
    });
  });
});
