import { describe, expect, test } from 'vitest';
import { mapAsync, processes, streamAsync } from '../../src/index.js';
import { block, plainBoard, poolOf, range, rejection, stage, toArray } from '../support/pools.js';
import { until } from '../support/process.js';

const MIB = 1024 * 1024;

/** Blocks this thread until the condition holds, so that no message is read meanwhile. */
function blockUntil(condition: () => boolean) {
  for (let tries = 0; tries < 3000 && !condition(); tries++) block(10);
  return condition();
}

/** One thread that has started, and has learnt that calls are quick. */
async function warmPool(options = {}) {
  const pool = poolOf('act', { concurrency: 1, ...options });
  await Promise.all(range(200).map(() => pool.run({})));
  return pool;
}

describe.each([
  ['thread', undefined],
  ['process', processes()],
])('work that waits at a %s', (_, engine) => {
  test('goes on while the main thread is blocked', async () => {
    const { trace, traced } = stage();
    const pool = await warmPool({ engine });
    const calls = [pool.run({ trace }), pool.run({ trace })];
    expect(blockUntil(() => traced().length === 2)).toBe(true);
    await Promise.all(calls);
  });

  test('is taken back for a pause', async () => {
    const { trace, traced, gate, open } = stage();
    const pool = await warmPool({ engine });
    const [first, ...rest] = [pool.run({ gate }), pool.run({ trace }), pool.run({ trace })];
    pool.pause();
    open();
    await first;
    expect(traced()).toEqual([]);
    pool.resume();
    expect(await Promise.all(rest)).toEqual([201, 202]);
    expect(traced()).toEqual(['201', '202']);
  });

  test('is taken back for an abort, which rejects at once', async () => {
    const { trace, traced, gate, open } = stage();
    const pool = await warmPool({ engine });
    const controller = new AbortController();
    const calls = [
      pool.run({ gate }),
      pool.run({ trace }, { signal: controller.signal }),
      pool.run({ trace }),
    ];
    controller.abort('enough');
    expect(await rejection(calls[1])).toBe('enough');
    open();
    await calls[2];
    expect(traced()).toEqual(['202']);
  });

  test('is taken back for a greater priority', async () => {
    const { trace, traced, gate, open } = stage();
    const pool = await warmPool({ engine });
    const calls = [
      pool.run({ gate }),
      ...[0, 0, 1, 2, 1].map((priority) => pool.run({ trace }, { priority })),
    ];
    open();
    await Promise.all(calls);
    expect(traced().map((index) => Number(index) - 200)).toEqual([4, 3, 5, 1, 2]);
  });

  test('is taken back for an idle lane', async () => {
    const { gate, open } = stage();
    const pool = await warmPool({ engine, concurrency: 2 });
    const [slow, ...quick] = [pool.run({ gate }), ...range(20).map(() => pool.run({}))];
    expect(await Promise.all(quick)).toEqual(range(20).map((at) => 201 + at));
    open();
    await slow;
  });

  test('does not start after a failure that stops its batch', async () => {
    const { trace, traced } = stage();
    const pool = await warmPool({ engine });
    const mapping = rejection(pool.map([{ trace, end: 'throw' }, { trace }, { trace }], { batchSize: 2 }));
    blockUntil(() => traced().length > 0);
    await mapping;
    expect(traced()).toEqual(['0']);
  });
});

test('calls that travel together each run once, though their thread is ended among them', async () => {
  const { trace, traced } = stage();
  const pool = await warmPool();
  const ends = { 20: 'spin', 40: 'exit' };
  const calls = range(60).map((at) =>
    pool.run({ trace, end: ends[at] }, { timeout: 1000 }).catch(({ kind }) => kind),
  );
  expect(await Promise.all(calls)).toEqual(
    range(60).map((at) => ({ 20: 'timeout', 40: 'crashed' })[at] ?? 200 + at),
  );
  expect(traced()).toEqual(range(60).map((at) => `${200 + at}`));
});

test('a `label` or `retryDelay` that throws rejects its own call alone', async () => {
  const pool = await warmPool();
  const fail = () => {
    throw new Error('mine');
  };
  const calls = [
    pool.run({}, { label: fail }),
    ...[{ end: 'throw' }, { value: 'fine' }].map((item) => pool.run(item, { retries: 1, retryDelay: fail })),
  ];
  expect(await Promise.all(calls.map((call) => call.catch(({ message }) => message)))).toEqual([
    'mine',
    'mine',
    'fine',
  ]);
});

describe('an ordered stream whose reader waits for one item', () => {
  test('runs the items behind it', async () => {
    const { trace, traced, gate, open } = stage();
    const outcomes = toArray(poolOf('act').stream([{ gate }, ...range(200).map(() => ({ trace, ms: 1 }))]));
    await until(() => traced().length === 200);
    open();
    expect((await outcomes).map(({ index }) => index)).toEqual(range(201));
  });

  test('stops at the byte limit, and the total says so', async () => {
    const { trace, traced, gate, open } = stage();
    const { board } = plainBoard();
    const items = [{ gate }, ...range(60).map(() => ({ trace, bytes: 4 * MIB }))];
    const outcomes = toArray(poolOf('act', { board }).stream(items));
    await until(() => board.snapshot().at(-1)?.summary === 'buffer full, waiting for item 0, 1 running');
    expect(traced().length).toBeLessThanOrEqual(18);
    open();
    expect(await outcomes).toHaveLength(61);
  });
});

describe('a slow reader', () => {
  test('holds the work back when tiny results turn into large ones', async () => {
    const { trace, traced } = stage();
    const { board } = plainBoard();
    const items = [...range(20_000).map(() => ({})), ...range(300).map(() => ({ trace, bytes: 4 * MIB }))];
    for await (const { index } of poolOf('act', { board }).stream(items)) {
      if (index < 20_000) continue;
      await until(() => board.snapshot().at(-1)?.summary === '0 running');
      break;
    }
    expect(traced().length).toBeLessThan(60);
  });

  test('holds back the reading of large items', async () => {
    let read = 0;
    function* items() {
      for (; ; read++) yield Buffer.alloc(8 * MIB);
    }
    const { board } = plainBoard();
    for await (const _ of poolOf('kindOf', { board }).stream(items())) {
      await until(() => board.snapshot().at(-1)?.summary === '0 running');
      break;
    }
    expect(read).toBeLessThan(12);
  });
});

describe('on this thread', () => {
  test('`concurrency: Infinity` runs all items at once', async () => {
    const releases: (() => void)[] = [];
    const meet = (item: number) =>
      new Promise((resolve) => {
        if (releases.push(() => resolve(item)) === 3000) for (const release of releases) release();
      });
    const options = { concurrency: Infinity, board: plainBoard().board };
    expect(await mapAsync(meet, range(3000), options)).toEqual(range(3000));
    expect(() => poolOf('echo', options)).toThrow('Expected `concurrency` to be an integer of at least 1');
  });

  test('items start in order, and are not copied', async () => {
    const items = range(100).map((n) => ({ n, method() {} }));
    const started: unknown[] = [];
    const work = (item: unknown) => started.push(item) && item;
    const results = await mapAsync(work, items, { concurrency: 7, board: plainBoard().board });
    expect(items.every((item, at) => item === started[at] && item === results[at])).toBe(true);
  });

  test('instant items leave the event loop its turns', async () => {
    const signal = AbortSignal.timeout(20);
    const endless = { [Symbol.iterator]: () => ({ next: () => ({ done: false, value: 0 }) }) };
    expect(await rejection(mapAsync(Number, endless, { signal, board: plainBoard().board }))).toBe(
      signal.reason,
    );
  });

  test('streamAsync yields failures in their place, and a break closes the input', async () => {
    let [read, closed] = [0, false];
    async function* items() {
      try {
        for (;;) yield read++;
      } finally {
        closed = true;
      }
    }
    const work = async (n: number) => (n === 1 ? Promise.reject(new Error('odd')) : n * 2);
    const seen = [];
    for await (const outcome of streamAsync(work, items(), { concurrency: 2, board: plainBoard().board })) {
      if (seen.push(outcome.ok ? outcome.value : outcome.error.message) === 3) break;
    }
    expect(seen).toEqual([0, 'Item 1 ("1") failed: odd', 4]);
    await until(() => closed);
    expect(read).toBeLessThan(100);
  });
});
