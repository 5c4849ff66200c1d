import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { map, Pool, processes, stream } from '../../src/index.js';
import { fixture } from '../support/files.js';
import { plainBoard, poolOf, range, rejection, stage, TASKS, toArray } from '../support/pools.js';
import { node, script, until } from '../support/process.js';

const LIFE_CYCLE = fixture('slow-teardown.js');

function* endless() {
  for (let item = 0; ; item++) yield item;
}

test('a stream that nobody reads does not hide the error that closes its pool', async () => {
  const { code, stderr } = await node(
    script(`
      import { Pool } from 'threadboard';
      const pool = new Pool(${JSON.stringify(TASKS)}, { concurrency: 1 });
      try {
        pool.stream(Array.from({ length: 1e5 }, (_, at) => at));
        throw new Error('the real error');
      } finally {
        await pool.close();
      }`),
  );
  expect(stderr).toContain('Error: the real error');
  expect(code).toBe(1);
});

test('`close` does not wait for a reader that has left halfway, or for a source that nobody needs', async () => {
  const pool = poolOf('default');
  await pool.stream(endless())[Symbol.asyncIterator]().next();
  pool.stream({ [Symbol.asyncIterator]: () => ({ next: () => new Promise<never>(() => {}) }) });
  await pool.close();
  expect(process.report.getReport()).toMatchObject({ workers: [] });
});

test('`close` waits for a reader that pauses for longer than an unread stream is given', async () => {
  const pool = poolOf('default');
  const closed = vi.fn();
  const outcomes = pool.stream(range(50), { backpressure: 4 });
  void pool.close().then(closed);
  for await (const { index } of outcomes) {
    if (index > 0) continue;
    await delay(2500);
    expect(closed).not.toHaveBeenCalled();
  }
});

describe.each([
  ['threads', undefined],
  ['processes', processes()],
])('on %s', (_, engine) => {
  const options = (workerData: object) => ({ engine, concurrency: 1, board: plainBoard().board, workerData });

  test('a stream that is read after `close` has resolved still gives every result', async () => {
    const { trace, traced } = stage();
    const pool = new Pool(LIFE_CYCLE, options({ trace }));
    const outcomes = pool.stream(range(50_000));
    await pool.close();
    expect(traced()).toEqual(['setup', 'teardown']);
    const values = (await toArray(outcomes)).map((outcome) => outcome.ok && outcome.value);
    expect(values).toEqual(range(50_000).map((item) => item * 2));
    expect(traced()).toEqual(['setup', 'teardown', 'setup', 'teardown']);
  });

  test('the signal ends a `teardown` that never settles, and `map` gives its results', async () => {
    const { trace, traced } = stage();
    const controller = new AbortController();
    const given = { ...options({ trace, hangs: true }), signal: controller.signal, gracePeriod: 0 };
    const mapping = map(LIFE_CYCLE, [1, 2], given);
    await until(() => traced().includes('teardown'));
    controller.abort();
    expect(await mapping).toEqual([2, 4]);
  });

  test('a `teardown` that never settles does not keep a cancelled stream open', async () => {
    const controller = new AbortController();
    const given = { ...options({ ...stage(), traced: 0, open: 0, hangs: true }), gracePeriod: 10 };
    const consume = async () => {
      for await (const _ of stream(LIFE_CYCLE, endless(), { ...given, signal: controller.signal }))
        controller.abort('enough');
    };
    expect(await rejection(consume())).toBe('enough');
  });

  test.each([{ force: true }, { timeout: 20 }])('close(%o) rejects all unfinished work', async (how) => {
    const { trace, traced } = stage();
    const pool = poolOf('act', { engine, concurrency: 1, gracePeriod: 600_000 });
    const work = [pool.run({ trace, end: 'spin' }), pool.run({}), pool.map([{}]), toArray(pool.stream([{}]))];
    const errors = Promise.all(work.map(rejection));
    await until(() => traced().length === 1);
    await pool.close(how);
    expect(await errors).toMatchObject(work.map(() => ({ code: 'ERR_POOL_CLOSED' })));
  });

  test('a later `close` with `force` ends the wait of an earlier one', async () => {
    const { trace, traced } = stage();
    const pool = new Pool(LIFE_CYCLE, options({ trace, hangs: true }));
    await pool.run(1);
    const first = pool.close();
    await until(() => traced().includes('teardown'));
    await expect(Promise.all([first, pool.close({ force: true })])).resolves.toHaveLength(2);
  });
});

test('a closed pool refuses work with ERR_POOL_CLOSED', async () => {
  const pool = poolOf('default');
  await pool.close();
  const closed = { code: 'ERR_POOL_CLOSED' };
  for (const work of [pool.run(1), pool.map([1]), pool.ready()])
    await expect(work).rejects.toMatchObject(closed);
  expect(() => pool.stream([1])).toThrow(expect.objectContaining(closed));
});

test('`close` checks its options, and takes the argument of an event', async () => {
  const pool = poolOf('default');
  await expect(pool.close({ timeout: -1 })).rejects.toThrow('Expected `timeout` to be');
  await expect(pool.close('SIGTERM' as never)).resolves.toBeUndefined();
});

test.each(['the pool', 'a batch', 'a copy'])(
  "`close` does not take the tasks' `timeout` from the options of %s",
  async (owner) => {
    const options = owner === 'a copy' ? { timeout: 1, retries: 0 } : { timeout: 1 };
    const pool = new Pool(TASKS, owner === 'the pool' ? options : { board: { mode: 'silent' } });
    if (owner === 'a batch') await pool.map([], options);
    const result = pool.run(21);
    await pool.close(options);
    expect(await result).toBe(42);
  },
);
