import { EventEmitter, once } from 'node:events';
import {
  copyFileSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { map, mapAsync, Pool, stream } from '../../src/index.js';
import { fixture, tempFolder } from '../support/files.js';
import { plainBoard, range, rejection, TASKS, toArray } from '../support/pools.js';

/** A journal, and a batch that tells which items it really ran. */
function journalled() {
  const folder = tempFolder();
  const journal = join(folder, 'run.journal');
  const { board, text } = plainBoard();
  const run = async (items: unknown[]) => {
    const ran: unknown[] = [];
    const recorded = (item: unknown) => ran.push(item) && { of: item };
    const results = await mapAsync(recorded, items, { journal, board, concurrency: 1 });
    expect(results).toEqual(items.map((item) => ({ of: item })));
    return ran;
  };
  return { folder, journal, board, text, run };
}

test('an item that differs from the one recorded at its index runs again', async () => {
  const { run, folder } = journalled();
  await run([1, { a: [2] }, 3]);
  expect(await run([1, { a: [9] }, 3, 4])).toEqual([{ a: [9] }, 4]);
  expect(await run([1, { a: [9] }])).toEqual([]);
  expect(readdirSync(folder)).toEqual(['run.journal']);
});

test('a journal cut at any byte keeps its whole records, and takes new ones', async () => {
  const { run, journal } = journalled();
  const items = ['a', 'b', 'c'];
  const ends = [];
  for (const count of [1, 2, 3]) {
    await run(items.slice(0, count));
    ends.push(readFileSync(journal).length);
  }
  const whole = readFileSync(journal);
  for (let length = 0; length <= whole.length; length++) {
    writeFileSync(journal, whole.subarray(0, length));
    expect(await run(items)).toEqual(items.slice(ends.filter((end) => end <= length).length));
    expect(readFileSync(journal)).toEqual(whole);
  }
});

test('zeros at the end, as a power cut leaves them, are dropped', async () => {
  const { run, journal } = journalled();
  await run(['a']);
  writeFileSync(journal, Buffer.alloc(100), { flag: 'a' });
  expect(await run(['a', 'b'])).toEqual(['b']);
});

test('damage to any byte of a record costs only that record, and a damaged header is refused', async () => {
  const { run, journal } = journalled();
  await run(['a']);
  const { length } = readFileSync(journal);
  await run(['a', 'b']);
  const whole = readFileSync(journal);
  for (let at = 0; at < length; at++) {
    const damaged = Buffer.from(whole);
    damaged[at] ^= 0x55;
    writeFileSync(journal, damaged);
    if (at <= whole.indexOf('\n')) {
      await expect(run(['a', 'b'])).rejects.toThrow(`Cannot use the journal ${journal}: `);
      expect(readFileSync(journal)).toEqual(damaged);
    } else {
      expect(await run(['a', 'b'])).toEqual(['a']);
      expect(readFileSync(`${journal}.damaged`)).toEqual(damaged);
      rmSync(`${journal}.damaged`);
    }
  }
});

test('a journal serves one run at a time', async () => {
  const { run, journal, board } = journalled();
  const [error] = await mapAsync(() => rejection(run([1])), [1], { journal, board });
  expect(error.message).toBe(`Cannot use the journal ${journal}: it is in use by this process`);
});

test('a journal still serves after it has moved together with its worker', async () => {
  const { folder, board } = journalled();
  const [before, after] = [join(folder, 'before'), join(folder, 'after')];
  mkdirSync(before);
  writeFileSync(join(before, 'tasks.mjs'), 'export const whoAmI = () => Math.random();');
  const run = (place: string) =>
    map(join(place, 'tasks.mjs'), [0], { name: 'whoAmI', journal: join(place, 'journal'), board });
  const thread = await run(before);
  renameSync(before, after);
  expect(await run(after)).toEqual(thread);
});

test('a stream replays a long journal in order, and runs what is missing', async () => {
  const { journal, board } = journalled();
  const items = range(20_000);
  await map(TASKS, items.slice(0, 15_000), { journal, board });
  items[7000] = -1;
  const outcomes = await toArray(stream(TASKS, items.values(), { journal, board }));
  expect(outcomes.map((outcome) => outcome.ok && outcome.value)).toEqual(items.map((item) => item * 2));
  expect(board.snapshot().at(-1)?.summary).toBe('done, 14999 from journal');
});

// This file stands for what users have stored. It is never to be regenerated.
test('the version 1 fixture opens, with every result whole', async () => {
  const { journal, board } = journalled();
  copyFileSync(fixture('version-1.journal'), journal);
  const values = [
    'text 🙂',
    1.5,
    10n ** 30n,
    undefined,
    null,
    new Date(0),
    /a/g,
    new Map([[1, new Set([2])]]),
    Uint16Array.of(1, 2),
    { nested: [{}] },
  ];
  const stored = () => 'ran again';
  expect(await mapAsync(stored, range(values.length), { journal, board })).toStrictEqual(values);
});

test('URLs never get the results of others', async () => {
  const href = (url: URL) => url.href;
  const { journal, board } = journalled();
  const urls = (names: string) => [...names].map((name) => new URL(`file:///${name}`));
  await mapAsync(href, urls('ab'), { journal, board });
  expect(await mapAsync(href, urls('xa'), { journal, board })).toEqual(['file:///x', 'file:///a']);
  expect(board.snapshot().at(-1)?.summary).toBe('done, 1 from journal');
});

test('an item with private state needs `key`, and says so before it runs', async () => {
  class Account {
    readonly #id: string;
    constructor(id: string) {
      this.#id = id;
    }
    get id() {
      return this.#id;
    }
  }
  const { journal, board } = journalled();
  const work = vi.fn((account: Account) => account.id);
  await expect(mapAsync(work, [new Account('a')], { journal, board })).rejects.toThrow(
    'item 0 cannot be told from others by its value, as it holds an instance of Account, which has private state. Give the journal a `key`',
  );
  const run = (ids: string) =>
    mapAsync(
      work,
      [...ids].map((id) => new Account(id)),
      { board, journal: { path: journal, key: ({ id }) => id } },
    );
  expect([await run('ab'), await run('cb')]).toEqual([[...'ab'], [...'cb']]);
  expect(work).toHaveBeenCalledTimes(3);
});

test('an item that cannot be sent to a thread still fails alone', async () => {
  const { journal, board } = journalled();
  const { errors, results } = await rejection(
    map(TASKS, [1, () => {}], { journal, board, stopOnError: false }),
  );
  expect([results[0], errors]).toMatchObject([2, [{ index: 1, kind: 'uncloneable' }]]);
});

test('an item is known as it was read, whatever its task does to it', async () => {
  const { journal, board } = journalled();
  const work = vi.fn((item: { left: number[] }) => item.left.pop());
  const run = (...lists: number[][]) =>
    mapAsync(
      work,
      lists.map((left) => ({ left })),
      { journal, board },
    );
  expect([await run([1, 2]), await run([1], [1, 2])]).toEqual([[2], [1, 2]]);
  expect(work).toHaveBeenCalledTimes(2);
});

test('a result that is an instance of a class is made again, not handed back as a plain object', async () => {
  class Money {
    cents = 5;
  }
  const { journal, board, text } = journalled();
  const price = vi.fn((kind: string) => (kind === 'plain' ? { cents: 5 } : [new Money()]));
  for (const _ of range(2)) {
    expect(await mapAsync(price, ['plain', 'money'], { journal, board })).toStrictEqual([
      { cents: 5 },
      [new Money()],
    ]);
  }
  expect(price.mock.calls.map(([kind]) => kind)).toEqual(['plain', 'money', 'money']);
  expect(text()).toContain('the result of item 1 would not come back as it is');
});

test('a source that reuses one object files no result under the wrong value', async () => {
  const { journal, board, text } = journalled();
  const read = async (item: { box: { n: number } }) => item.box.n;
  function* reusing() {
    const box = { n: 0 };
    for (; box.n < 5; box.n++) yield { box };
  }
  await mapAsync(read, reusing(), { journal, board });
  expect(text()).toContain('item 0 changed after it was read, so its result is not recorded');
  const items = range(5).map((n) => ({ box: { n } }));
  expect(await mapAsync(read, items, { journal, board })).toEqual(range(5));
});

test('nor does one that changes its object while the task runs', async () => {
  const { journal, board } = journalled();
  const steps = new EventEmitter();
  const read = async (item: { n: number }) => {
    if (steps.emit('started')) await once(steps, 'changed');
    return item.n;
  };
  async function* reusing() {
    const [item, started] = [{ n: 0 }, once(steps, 'started')];
    yield item;
    await started;
    item.n = 1;
    yield item;
    steps.emit('changed');
  }
  await mapAsync(read, reusing(), { journal, board, concurrency: 2 });
  expect(await mapAsync(read, [{ n: 0 }, { n: 1 }], { journal, board })).toEqual([0, 1]);
});

test("a thread gets an array's item as the journal saw it", async () => {
  const { journal, board } = journalled();
  const make = () => range(20).map((n) => ({ n }));
  const items = make();
  const first = map(TASKS, items, { name: 'echo', journal, board, concurrency: 1 });
  for (const item of items) item.n = -1;
  await first;
  expect(await map(TASKS, make(), { name: 'echo', journal, board })).toEqual(make());
});

test("results are filed under the `workerData` that a pool's threads have, not what has become of it", async () => {
  const { folder, journal, board } = journalled();
  const worker = join(folder, 'data.mjs');
  writeFileSync(
    worker,
    'let data; export const setup = (given) => { data = given; }; export default () => data.n;',
  );
  const workerData = { n: 1 };
  const pool = new Pool(worker, { workerData, board });
  await pool.run(0);
  workerData.n = 2;
  expect(await pool.map([0], { journal })).toEqual([1]);
  await pool.close();
  expect(await map(worker, [0], { workerData, journal, board })).toEqual([2]);
});
