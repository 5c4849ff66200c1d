import { PassThrough, Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { map, stream } from '../../src/index.js';
import { plainBoard, poolOf, range, rejection, stage, TASKS, toArray } from '../support/pools.js';
import { until } from '../support/process.js';

function endless(item: (index: number) => unknown) {
  const source = {
    read: 0,
    closed: false,
    *[Symbol.iterator]() {
      try {
        while (source.read < 10_000_000) yield item(source.read++);
      } finally {
        source.closed = true;
      }
    },
  };
  return source;
}

/** Two threads, four batches for each, of at most 8,192 items. */
const READ_AHEAD = 2 * 4 * 8192;

test.each([
  ['a Set', () => new Set([1, 2, 3])],
  ['a generator', () => [1, 2, 3].values()],
  ['a Node stream', () => Readable.from([1, 2, 3])],
  ['a web stream', () => Readable.toWeb(Readable.from([1, 2, 3]))],
])('%s is an input', async (_kind, input) => {
  expect(await poolOf('default').map(input())).toEqual([2, 4, 6]);
});

test('failures are yielded in their place', async () => {
  expect(await toArray(poolOf('act').stream([{}, { end: 'throw' }, {}]))).toMatchObject([
    { index: 0, item: {}, ok: true, value: 0 },
    { index: 1, item: { end: 'throw' }, ok: false, error: { kind: 'threw' } },
    { index: 2, ok: true, value: 2 },
  ]);
});

test('ordered: false does not wait for a slow item', async () => {
  const { gate, open } = stage();
  const indexes = [];
  for await (const { index } of poolOf('act').stream([{ gate }, {}, {}], { ordered: false })) {
    if (indexes.push(index) === 2) open();
  }
  expect(indexes).toEqual([1, 2, 0]);
});

test('a slow source does not hold back the items that it has given', async () => {
  const source = new PassThrough({ objectMode: true });
  source.write(1);
  const values = [];
  for await (const outcome of poolOf('default').stream(source, { batchSize: 100 })) {
    if (values.push(outcome.ok && outcome.value) < 4) source.write(values.at(-1));
    else source.end();
  }
  expect(values).toEqual([2, 4, 8, 16]);
});

test('reading stays a bounded way ahead of the consumer, and break closes the source', async () => {
  const source = endless((index) => index);
  const { board } = plainBoard();
  for await (const { index } of stream(TASKS, source, { concurrency: 2, board })) {
    if (index < 100_000) continue;
    await until(() => board.snapshot().at(-1)?.summary === '0 running');
    break;
  }
  expect(source.read).toBeLessThanOrEqual(100_001 + READ_AHEAD);
  expect(source.closed).toBe(true);
  expect(process.report.getReport()).toMatchObject({ workers: [] });
});

test('one stuck early item stops the reading too', async () => {
  const { gate, open } = stage();
  const source = endless((index) => (index === 0 ? { gate } : {}));
  const { board } = plainBoard();
  const outcomes = poolOf('act', { board }).stream(source);
  await until(() => source.read > 32 && board.snapshot().at(-1)?.summary === '1 running');
  expect(source.read).toBeLessThanOrEqual(READ_AHEAD);
  open();
  for await (const { index } of outcomes) if (index === READ_AHEAD * 2) break;
});

test('an error from the input surfaces after the items before it, and no thread is left', async () => {
  const error = new Error('bad input');
  function* source() {
    yield* range(50);
    throw error;
  }
  const { board } = plainBoard();
  const indexes: number[] = [];
  const consume = async () => {
    for await (const { index } of stream(TASKS, source(), { board })) indexes.push(index);
  };
  expect(await rejection(consume())).toBe(error);
  expect(indexes).toEqual(range(50));
  expect(await rejection(map(TASKS, source(), { board }))).toBe(error);
  expect(process.report.getReport()).toMatchObject({ workers: [] });
});

test('an abort rejects with its reason', async () => {
  const controller = new AbortController();
  const consume = async () => {
    for await (const _ of poolOf('default').stream(endless(Number), { signal: controller.signal }))
      controller.abort('why');
  };
  expect(await rejection(consume())).toBe('why');
});
