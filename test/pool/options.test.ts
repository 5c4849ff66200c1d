import { describe, expect, test } from 'vitest';
import { map, mapAsync, Pool, stream, streamAsync } from '../../src/index.js';
import { fixture } from '../support/files.js';
import { plainBoard, poolOf, range, rejection, stage, TASKS, toArray } from '../support/pools.js';
import { until } from '../support/process.js';

describe('`maxQueue`', () => {
  test('counts a call under a rate limit only once that limit holds it back', async () => {
    const pool = poolOf('default', {
      concurrency: 3,
      maxQueue: 1,
      rateLimit: { count: 3, interval: 3_600_000 },
    });
    await pool.run(0);
    const calls = Promise.allSettled(range(4).map((item) => pool.run(item)));
    await until(() => pool.stats().completed === 3);
    await pool.close({ force: true });
    expect((await calls).map((call) => (call.status === 'rejected' ? call.reason.code : 'ran'))).toEqual([
      'ran',
      'ran',
      'ERR_POOL_CLOSED',
      'ERR_QUEUE_FULL',
    ]);
  });

  test.each([0, 3])('of %i refuses further calls until there is room again', async (maxQueue) => {
    const { gate, open } = stage();
    const pool = poolOf('act', { maxQueue });
    const accepted = range(2 + maxQueue).map(() => pool.run({ gate, value: 'ran' }));
    expect(await rejection(pool.run({}))).toMatchObject({ code: 'ERR_QUEUE_FULL' });
    open();
    expect(await Promise.all(accepted)).toEqual(accepted.map(() => 'ran'));
    expect(await pool.run({ value: 'again' })).toBe('again');
  });

  test('no longer counts a call that was cancelled, and never counts the items of a batch', async () => {
    const pool = poolOf('default', { maxQueue: 1 });
    pool.pause();
    const controller = new AbortController();
    const [mapping, cancelled] = [pool.map(range(10)), rejection(pool.run(1, { signal: controller.signal }))];
    expect(await rejection(pool.run(2))).toMatchObject({ code: 'ERR_QUEUE_FULL' });
    controller.abort();
    const call = pool.run(3);
    pool.resume();
    expect([await call, await mapping]).toEqual([6, range(10).map((item) => item * 2)]);
    await cancelled;
  });
});

describe('`defaults`', () => {
  test('apply to calls and batches that do not set the option', async () => {
    const pool = poolOf('act', { defaults: { retries: 1 } });
    const flaky = { end: 'throw', failures: 1, value: 'second time' };
    expect(await pool.run(flaky, { retries: undefined })).toBe('second time');
    expect(await pool.map([flaky])).toEqual(['second time']);
    expect(await toArray(pool.stream([flaky]))).toMatchObject([{ ok: true }]);
    expect(await rejection(pool.run(flaky, { retries: 0 }))).toMatchObject({ attempts: 1 });
  });

  test('are checked', () => {
    expect(() => new Pool(TASKS, { defaults: { timeout: 0 } })).toThrow('Expected `defaults.timeout` to be');
    expect(() => new Pool(TASKS, { defaults: { concurrency: 1 } as never })).toThrow(
      'Unknown option `defaults.concurrency`',
    );
    expect(() => new Pool(TASKS, { minThreads: 3, concurrency: 2 })).toThrow('at most `concurrency`');
  });
});

describe('`backpressure`', () => {
  test('limits the items that start behind a slow one', async () => {
    const { trace, traced, gate, open } = stage();
    const { board } = plainBoard();
    const items = [{ gate }, ...range(100).map(() => ({ trace }))];
    const outcomes = toArray(poolOf('act', { board }).stream(items, { backpressure: 5 }));
    await until(() => traced().length >= 4 && board.snapshot().at(-1)?.summary === '1 running');
    expect(traced()).toHaveLength(4);
    open();
    expect(await outcomes).toHaveLength(101);
  });

  test.each([1, 7, 100])('of %i is reached and never passed', async (backpressure) => {
    let [started, read, most] = [0, 0, 0];
    const work = () => {
      most = Math.max(most, ++started - read);
    };
    const outcomes = streamAsync(work, range(300), { backpressure, board: plainBoard().board });
    await until(() => started === backpressure);
    const iterator = outcomes[Symbol.asyncIterator]();
    do read++;
    while (!(await iterator.next()).done);
    expect([started, most]).toEqual([300, backpressure]);
  });
});

describe('an option that a method ignores', () => {
  const warnings = (text: string) => text.split('\n').filter((line) => line.includes('ignores'));

  test('gets one warning that says where it belongs', async () => {
    const { board, text } = plainBoard();
    const pool = poolOf('default', { board });
    for (const _ of range(2)) {
      await pool.map([1], { concurrency: 8, ordered: false } as never);
      await toArray(pool.stream([1], { stopOnError: true }));
      await pool.run(1, { journal: 'unused' } as never);
    }
    await mapAsync(Number, [1], { board, resourceLimits: {} } as never);
    await map(TASKS, [], { board, maxQueue: 1 });
    expect(warnings(text())).toEqual([
      'threadboard: `pool.map` ignores `concurrency`; pass it to `new Pool`',
      'threadboard: `pool.map` ignores `ordered`; it is an option of `stream`',
      'threadboard: `pool.stream` ignores `stopOnError`; it is an option of `map`; to stop a stream at a failure, `break` out of the loop',
      'threadboard: `pool.run` ignores `journal`; it is an option of `map` or `stream`',
      'threadboard: `mapAsync` ignores `resourceLimits`; it is an option of `map` and `stream`, which run the work on other threads',
      'threadboard: `map` ignores `maxQueue`; it limits the calls of `pool.run`, so pass it to `new Pool`',
    ]);
  });

  test('gets none if one object serves the pool and its calls, or if it asks for what happens anyway', async () => {
    const { board, text } = plainBoard();
    const options = { board, concurrency: 1, retries: 1, title: 'all', stopOnError: true };
    await using pool = new Pool(TASKS, options);
    await Promise.all([pool.run(1, options), pool.map([1], options), toArray(pool.stream([1], options))]);
    await map(TASKS, [], { board, ordered: true });
    await toArray(stream(TASKS, [], { board, stopOnError: false }));
    expect(warnings(text())).toEqual([]);
  });
});

describe('an `onMessage` that throws', () => {
  const fail = () => {
    throw new Error('mine');
  };

  test('ends its batch with that error', async () => {
    const options = { board: plainBoard().board, onMessage: fail };
    await expect(mapAsync((item, job) => job.send(item), [1], options)).rejects.toThrow('mine');
  });

  test('rejects its call, which then sends no more and is not tried again', async () => {
    const pool = new Pool(fixture('send-and-fail.js'), { concurrency: 1, board: plainBoard().board });
    const attempts: number[] = [];
    const onMessage = (_, { attempt }) => attempts.push(attempt) && fail();
    await expect(pool.run(3, { retries: 2, onMessage })).rejects.toThrow('mine');
    await pool.close();
    expect([attempts, pool.stats().retried]).toEqual([[1], 0]);
  });
});
