import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { readBlocks } from '../../src/exec/blocks.js';
import { groupItems } from '../../src/exec/groups.js';
import { sizeOfCommand } from '../../src/exec/limits.js';
import { posixShell } from '../../src/exec/shell.js';
import { Template } from '../../src/exec/template.js';
import { range, toArray } from '../support/pools.js';

function group(items: unknown[], { words = ['x'], maxItems = Infinity, maxBytes = 1e5, lanes = 1 }) {
  const template = new Template(words, { groupSize: maxItems });
  return toArray(groupItems(items, { template, maxItems, maxBytes, lanes }));
}

describe('groups', () => {
  test('are spread evenly over the lanes', async () => {
    expect(await group(range(7), { lanes: 3 })).toEqual([
      [0, 1, 2],
      [3, 4],
      [5, 6],
    ]);
    expect(await group(range(1), { lanes: 3 })).toEqual([[0]]);
  });

  test('have every item once and in order, and never make too large a command', async () => {
    const items = fc.array(fc.string({ unit: fc.constantFrom('a', 'é', '.', '/'), maxLength: 20 }), {
      size: 'large',
    });
    const property = fc.asyncProperty(
      items,
      fc.integer({ min: 1, max: 4 }),
      fc.boolean(),
      async (items, lanes, isScript) => {
        const template = new Template(['x', '-i{}', '{/.}'], {
          groupSize: Infinity,
          shell: isScript ? posixShell() : undefined,
        });
        const groups = await toArray(
          groupItems(items, { template, maxItems: Infinity, maxBytes: 900, lanes }),
        );
        expect(groups.flat()).toEqual(items);
        for (const item of groups)
          expect(sizeOfCommand(template.commandFor({ item, index: 0, lane: 0 }))).toBeLessThanOrEqual(900);
      },
    );
    await fc.assert(property, { numRuns: 30 });
  });

  test('leave an item that cannot be an argument to itself', async () => {
    const long = 'x'.repeat(2e5);
    expect(await group(['a', 'b\0', 'c', long, 'd'], { maxItems: 2 })).toEqual([
      ['b\0'],
      ['a', 'c'],
      [long],
      ['d'],
    ]);
  });

  test('keep their pairs when {1} and {2} number the members, and a short one fails', async () => {
    const words = ['x', '{2}', '{1.}'];
    expect(await group(['a', 'b', 'c'], { words, maxItems: 2, maxBytes: 1 })).toEqual([['a', 'b'], ['c']]);
    const wordsFor = (item) =>
      new Template(words, { groupSize: 2 }).commandFor({ item, index: 0, lane: 0 }).words;
    expect(wordsFor(['a.b', 'c'])).toEqual(['x', 'c', 'a']);
    expect(() => wordsFor(['c'])).toThrow('it has no item for {2}');
  });
});

describe('blocks', () => {
  async function* chunksOf(text: string, size: number) {
    for (let at = 0; at < text.length; at += size) yield Buffer.from(text.slice(at, at + size));
  }
  const cut = async (text: string, chunkSize: number, size: number, maxLines = Infinity) =>
    (await toArray(readBlocks(chunksOf(text, chunkSize), { size, maxLines, terminator: 10 }))).map(String);

  test('are as many whole lines as fit, and at least one', async () => {
    expect(await cut('a\nb\nc\nlong line\nd\ne', 3, 5)).toEqual(['a\nb\n', 'c\n', 'long line\n', 'd\ne']);
    expect(await cut('a\nb\nc\nd\ne\n', 100, 100, 2)).toEqual(['a\nb\n', 'c\nd\n', 'e\n']);
  });

  test('lose no byte, and do not depend on how the bytes arrive', async () => {
    const texts = fc.string({ unit: fc.constantFrom('a', 'b', '\n'), maxLength: 60 });
    const small = fc.integer({ min: 1, max: 9 });
    const property = fc.asyncProperty(
      texts,
      small,
      small,
      fc.constantFrom(1, 2, Infinity),
      async (text, chunkSize, size, maxLines) => {
        const blocks = await cut(text, chunkSize, size, maxLines);
        expect(blocks.join('')).toBe(text);
        expect(blocks).toEqual(await cut(text, 100, size, maxLines));
      },
    );
    await fc.assert(property);
  });
});
