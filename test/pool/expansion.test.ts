import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { mapAsync, streamAsync } from '../../src/index.js';
import { tempFolder } from '../support/files.js';
import { plainBoard, poolOf, range, rejection, toArray } from '../support/pools.js';

/** A tree of 1,093 nodes, whose names spell their paths. */
const childrenOf = (node: string) =>
  node.length < 7 ? ['a', 'b', 'c'].map((name) => node + name) : undefined;

function plainLoop(roots: string[]) {
  const nodes = [...roots];
  for (const node of nodes) nodes.push(...(childrenOf(node) ?? []));
  return nodes;
}

test('`expand` adds items in the order of a plain loop, and the total grows', async () => {
  const { board, text } = plainBoard();
  const results = await poolOf('echo', { board }).map(['/'], {
    expand: (node) => childrenOf(node as string),
  });
  expect(results).toEqual(plainLoop(['/']));
  board.stop();
  expect(text()).toContain('1093/1093');
});

test('the indexes do not depend on the order in which items finish', async () => {
  const board = { mode: 'silent' } as const;
  await fc.assert(
    fc.asyncProperty(fc.scheduler(), fc.boolean(), async (scheduler, fromIterator) => {
      const roots = ['12345', '67890', 'fail!'];
      const work = (node: string) =>
        scheduler.schedule(node.endsWith('!') ? Promise.reject(new Error('no')) : Promise.resolve(node));
      const items = fromIterator ? roots.values() : roots;
      const outcomes = streamAsync(work, items, { board, concurrency: 5, expand: childrenOf });
      const visited = (await scheduler.waitFor(toArray(outcomes))).map(({ item }) => item);
      expect(visited).toEqual(plainLoop(roots).filter((node) => !/!./.test(node)));
    }),
    { numRuns: 20 },
  );
});

test('an unordered stream expands each result as it arrives', async () => {
  let release = () => {};
  const slow = new Promise<string>((resolve) => {
    release = () => resolve('slow');
  });
  const work = (item: string) => (item === 'slow' ? slow : item);
  const expand = (value: string) => (value === 'quick' ? ['child'] : undefined);
  const options = { board: plainBoard().board, concurrency: 2, ordered: false, expand };
  const seen = [];
  for await (const { index, item } of streamAsync(work, ['slow', 'quick'], options)) {
    seen.push(`${index} ${item}`);
    if (item === 'child') release();
  }
  expect(seen).toEqual(['1 quick', '2 child', '0 slow']);
});

test('a journal resumes a crawl', async () => {
  const ran: string[] = [];
  let broken = true;
  const visit = (node: string) => {
    ran.push(node);
    if (broken && node === '1234a') throw new Error('down');
    return node;
  };
  const journal = join(tempFolder(), 'crawl');
  const options = { board: plainBoard().board, journal, stopOnError: false, expand: childrenOf };
  await rejection(mapAsync(visit, ['1234'], options));
  [broken, ran.length] = [false, 0];
  expect(await mapAsync(visit, ['1234'], options)).toEqual(plainLoop(['1234']));
  expect(ran).toEqual(plainLoop(['1234a']));
});

test('`weight` weighs the added items too', async () => {
  const weighed: string[] = [];
  const weight = (node: string, index: number) => weighed.push(`${index} ${node}`);
  await mapAsync(String, ['123456'], { board: plainBoard().board, expand: childrenOf, weight });
  expect(weighed).toEqual(['0 123456', '1 123456a', '2 123456b', '3 123456c']);
});

test.each([
  ['a string', () => 'abc', 'Expected `expand()` to be an iterable'],
  ['a promise', async () => [], 'Expected `expand()` to be an iterable'],
  ['nothing but throws', () => JSON.parse('{'), 'JSON'],
])('an `expand` that returns %s ends the batch', async (_, expand, message) => {
  const options = { board: plainBoard().board, expand: expand as never };
  await expect(mapAsync(String, ['a'], options)).rejects.toThrow(message);
});

test.each([
  ['an array', () => [0], 'push'],
  ['a Set', () => new Set([0]), 'add'],
])('%s that has grown unread gets a warning that names `expand`', async (_, make, method) => {
  const { board, text } = plainBoard();
  const items = make();
  for await (const _ of poolOf('echo', { board }).stream(items))
    for (const item of [1, 2]) items[method](item);
  expect(text()).toMatch(/the input grew by 2 items that this batch did not run.*`expand`/);
});

test('an array that grows during `map` gets the warning, and one that does not gets none', async () => {
  const { board, text } = plainBoard();
  const items = range(3);
  await mapAsync(Number, items, { board });
  expect(text()).not.toContain('grew');
  await mapAsync((item) => items.push(item), items, { board });
  expect(text()).toContain('the input grew by 3 items');
});
