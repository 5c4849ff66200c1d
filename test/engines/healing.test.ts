import { describe, expect, test } from 'vitest';
import { processes } from '../../src/index.js';
import { FRAGILE, fragilePool, fragileStage } from '../support/fragile.js';
import { range, rejection } from '../support/pools.js';
import { node, script, until } from '../support/process.js';

const LOAD_ERROR = {
  code: 'ERR_WORKER_LOAD',
  message: `Cannot load the worker ${FRAGILE}: its \`setup\` failed: the database is down`,
};

describe.each([
  ['threads', undefined],
  ['processes', processes()],
])('on %s', (name, engine) => {
  const program = (options: object, body: string) =>
    script(`import { rmSync, writeFileSync } from 'node:fs';
      import { Pool, processes } from 'threadboard';
      const options = { ...${JSON.stringify(options)}, engine: ${name === 'processes' ? 'processes()' : undefined} };
      const pool = new Pool(${JSON.stringify(FRAGILE)}, options);
      const down = options.workerData.folder + '/down';
      ${body}`);

  describe('a worker that fails to load', () => {
    test('leaves the calls on healthy workers alone, and is retried until it loads', async () => {
      const { pool, errors, set, clear, trace, traced, gate, open } = fragilePool({ engine, concurrency: 2 });
      const running = pool.run({ trace, gate, value: 'healthy' });
      await until(() => traced().length === 1);
      await expect(pool.run({ end: 'exit' })).rejects.toMatchObject({ kind: 'crashed' });
      set('down');
      const waiting = pool.run({ value: 'waited' });
      await until(() => errors.length >= 2);
      clear('down');
      // The healthy worker is still blocked, so only the replacement can answer.
      expect(await Promise.all([waiting, pool.run({ value: 'later' })])).toEqual(['waited', 'later']);
      open();
      expect(await running).toBe('healthy');
      for (const error of errors) expect(error).toMatchObject(LOAD_ERROR);
    });

    test('fails the waiting work after four attempts if none is left, and the next call tries again', async () => {
      const { pool, errors, set, clear } = fragilePool({ engine, concurrency: 3 });
      await rejection(pool.run({ end: 'exit' }));
      set('down');
      await expect(pool.run({})).rejects.toMatchObject(LOAD_ERROR);
      expect(errors.length).toBe(4);
      clear('down');
      expect(await pool.run({ value: 'again' })).toBe('again');
    });

    test('in one lane only does not keep the other lanes from starting', async () => {
      const { pool, errors, set, events } = fragilePool({ engine, concurrency: 3, minThreads: 2 });
      await pool.ready();
      set('down-0');
      set('down-1');
      await Promise.all(range(2).map(() => rejection(pool.run({ end: 'exit' }))));
      expect(await pool.run({}, { name: 'lanes' })).toEqual([2, 2]);
      expect([errors.length > 0, events('ready').at(-1)]).toEqual([true, 'ready 2']);
    });

    test('rejects `ready` if it never has loaded, and `ready` tries again', async () => {
      const { pool, errors, clear } = fragilePool({ engine, concurrency: 1 }, 'down');
      await expect(pool.ready()).rejects.toMatchObject(LOAD_ERROR);
      await expect(pool.run({})).rejects.toMatchObject(LOAD_ERROR);
      clear('down');
      await pool.ready();
      expect([await pool.run({ value: 1 }), errors]).toEqual([1, []]);
    });

    test('is logged by default, and keeps the process alive only while a call waits for it', async () => {
      const workerData = { folder: fragileStage().folder };
      const body = `await pool.ready();
        writeFileSync(down, '');
        await pool.run({ end: 'exit' }).catch(() => {});
        console.log(await pool.run({}).catch((error) => error.code));`;
      const { code, stdout, stderr } = await node(
        program({ workerData, concurrency: 1, minThreads: 1 }, body),
      );
      expect([code, stdout]).toEqual([0, 'ERR_WORKER_LOAD\n']);
      expect(stderr).toContain(LOAD_ERROR.message);
    });
  });

  describe('minThreads', () => {
    test('starts workers at once, and no call waits for the `setup` of a replacement', async () => {
      const { pool, events, set, clear } = fragilePool({ engine, concurrency: 2, minThreads: 2 });
      await until(() => events('ready').length === 2);
      await pool.ready();
      set('slow-setup');
      await expect(pool.run({ end: 'spin' }, { timeout: 50 })).rejects.toMatchObject({ kind: 'timeout' });
      await until(() => events('setup').length === 3);
      const calls = range(5).map((n) => pool.run({ value: n }, { priority: n }));
      expect(await Promise.all(calls)).toEqual(range(5));
      clear('slow-setup');
      await pool.ready();
      await pool.close();
      expect(events('teardown').sort()).toEqual(['teardown 0', 'teardown 1']);
    });

    test('lets `setup` finish although the call that waited for it is cancelled', async () => {
      const { pool, events, clear } = fragilePool(
        { engine, concurrency: 1, minThreads: 1, gracePeriod: 0 },
        'slow-setup',
      );
      await until(() => events('setup').length === 1);
      await expect(pool.run({}, { signal: AbortSignal.timeout(20) })).rejects.toThrow('timeout');
      clear('slow-setup');
      expect([await pool.run({ value: 1 }), events('setup')]).toEqual([1, ['setup 0']]);
    });

    test('restarts a worker that dies unused only after a delay', async () => {
      const { events, lines } = fragilePool({ engine, minThreads: 1 }, 'die-when-idle');
      await until(() => lines().some((line) => line.includes('an idle thread')));
      const diedAt = performance.now();
      await until(() => events('setup').length === 4);
      // The second and third delays are 400 and 800 ms, however slow the machine is.
      expect(performance.now() - diedAt).toBeGreaterThan(800);
    });

    test('rejects a pending `ready` when the pool closes', async () => {
      const { pool, events } = fragilePool({ engine, minThreads: 1 }, 'slow-setup');
      const ready = rejection(pool.ready());
      await until(() => events('setup').length === 1);
      await pool.close();
      expect(await ready).toMatchObject({ code: 'ERR_POOL_CLOSED' });
    });

    test('does not keep the process alive', async () => {
      const { folder, events } = fragileStage();
      const options = { workerData: { folder }, concurrency: 2, minThreads: 2 };
      expect(await node(program(options, ''))).toMatchObject({ code: 0, stderr: '' });
      expect(events('ready').length).toBe(2);
    });
  });

  test('a worker keeps its lane number when it is replaced', async () => {
    const { pool, trace, traced, gate, open } = fragilePool({
      engine,
      concurrency: 2,
      maxItemsPerThread: 1,
      name: 'lanes',
    });
    const first = pool.run({ trace, gate });
    await until(() => traced().length === 1);
    expect([await pool.run({}), await pool.run({})]).toEqual([
      [1, 1],
      [1, 1],
    ]);
    open();
    expect(await first).toEqual([0, 0]);
  });
});
