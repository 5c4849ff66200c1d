import {
  copyFileSync,
  cpSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  renameSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { map, mapAsync, stream } from '../../src/index.js';
import { fixture, tempFolder } from '../support/files.js';
import { plainBoard, range, rejection, TASKS, toArray } from '../support/pools.js';

/** A journal, and a batch that tells which items it really ran. */
function journalled() {
  const folder = tempFolder();
  const journal = join(folder, 'run.journal');
  const { board } = plainBoard();
  const run = async (items: unknown[]) => {
    const ran: unknown[] = [];
    const recorded = (item: unknown) => ran.push(item) && { of: item };
    const results = await mapAsync(recorded, items, { journal, board, concurrency: 1 });
    expect(results).toEqual(items.map((item) => ({ of: item })));
    return ran;
  };
  return { folder, journal, board, run };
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

test('damage to any byte before the last record is refused, and the file is left as it was', async () => {
  const { run, journal } = journalled();
  await run(['a']);
  const { length } = readFileSync(journal);
  await run(['a', 'b']);
  const whole = readFileSync(journal);
  for (let at = 0; at < length; at++) {
    const damaged = Buffer.from(whole);
    damaged[at] ^= 0x55;
    writeFileSync(journal, damaged);
    await expect(run(['a', 'b'])).rejects.toThrow(`Cannot use the journal ${journal}: `);
    expect(readFileSync(journal)).toEqual(damaged);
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
  cpSync(TASKS, join(before, 'tasks.mjs'));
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
