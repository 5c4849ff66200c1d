import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { NESTING_LIMIT } from '../../../src/base/nesting.js';
import { toMs } from '../../../src/cli/duration.js';
import { openItems } from '../../../src/cli/input/items.js';
import { ACT, parseLines, threadboard, toJsonLines } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';
import { readInput } from '../../support/input.js';
import { TASKS } from '../../support/pools.js';

const ECHO = ['run', TASKS, '--name', 'echo', '--mode', 'silent'];
const valuesOf = ({ stdout }: { stdout: string }) => parseLines(stdout).map(({ value }) => value);

describe('-0', () => {
  test('ends items at NULs alone', async () => {
    const input = 'a\0b\0two\r\nlines\n\0 \0\0é';
    expect(valuesOf(await threadboard([...ECHO, '-0'], { input }))).toEqual([
      'a',
      'b',
      'two\r\nlines\n',
      ' ',
      'é',
    ]);
  });

  test.each(['./a.log\0./b.log\0', '1\x002\x003\0', 'a\0bcd\0'])(
    'is named when %j comes without it',
    async (content) => {
      await expect(readInput('list', content)).rejects.toThrow(
        /^Cannot read list, line 1: it holds a NUL; .* add -0/,
      );
    },
  );

  test('names the entry that is not text', async () => {
    await expect(readInput('list', Buffer.from('a\0\xe9\0', 'latin1'), { null: true })).rejects.toThrow(
      'Cannot read list, entry 2: the name \\xe9 is not UTF-8',
    );
  });
});

test('--glob gives files in order, each once, and none like an option', async () => {
  const cwd = tempFolder();
  mkdirSync(join(cwd, 'folder.txt'));
  for (const name of ['b.txt', 'a b.txt', '-rf.txt', '.hidden.txt', 'skip.txt', 'z.md', 'folder.txt/c.txt']) {
    writeFileSync(join(cwd, name), '');
  }
  const globs = [join(cwd, '*.md'), '**/*.txt', 'b.*', '!skip*'].flatMap((pattern) => ['--glob', pattern]);
  expect(valuesOf(await threadboard([...ECHO, ...globs], { cwd }))).toEqual([
    join(cwd, 'z.md'),
    './-rf.txt',
    'a b.txt',
    'b.txt',
    'folder.txt/c.txt',
  ]);
});

test.each([
  [[], { glob: ['*.nope'] }, "No file matches --glob '*.nope'"],
  [['x'], { glob: ['*'] }, 'Give the items as arguments or with --glob, not both'],
  [['x'], { format: 'csv' as const }, '--format csv reads --input FILE or standard input, not arguments'],
  [[], { delimiter: ';' }, '--delimiter needs --format csv'],
  [[], { header: false }, '--no-header needs --format csv'],
  [[], { null: true, format: 'csv' as const }, '-0 does not go with --format csv'],
])('%j with %j is refused', async (args, flags, message) => {
  await expect(openItems(args, flags, () => {})).rejects.toThrow(message);
});

describe('nesting', () => {
  const nested = (levels: number) => `${'['.repeat(levels)}${']'.repeat(levels)}`;

  test.each([
    ['deep.jsonl', `1\n${nested(3000)}\n`],
    ['deep.jsonl', `1\n${'{"a":'.repeat(NESTING_LIMIT + 1)}1${'}'.repeat(NESTING_LIMIT + 1)}\n`],
    ['deep.json', `[1,\n${nested(NESTING_LIMIT + 1)}]`],
  ])('past the limit in %s is refused by line', async (name, content) => {
    await expect(readInput(name, content)).rejects.toThrow(
      `Cannot read ${name}, line 2: it nests deeper than the limit of ${NESTING_LIMIT} levels`,
    );
  });

  test.each(['jsonl', 'csv', 'raw'])('at the limit goes to a worker and comes back as %s', async (format) => {
    const input = `${nested(NESTING_LIMIT)}\n${'{"a":'.repeat(NESTING_LIMIT)}1${'}'.repeat(NESTING_LIMIT)}\n`;
    const { code, stdout } = await threadboard([...ECHO, '--format', 'jsonl', '--output-format', format], {
      input,
    });
    expect([code, stdout.includes(nested(NESTING_LIMIT))]).toEqual([0, true]);
  });

  test('counts within an item, and not within strings', async () => {
    const { items } = await readInput('deep.json', `[${nested(NESTING_LIMIT)}, "\\"${'['.repeat(3000)}"]`);
    expect(items).toHaveLength(2);
  });
});

test('a duration has units, or is in ms', () => {
  const texts = ['250', '250ms', '1.1s', '5m', '1h30m', '2d', '1m30', '5 min', ''];
  expect(texts.map(toMs)).toEqual([250, 250, 1100, 300_000, 5_400_000, 172_800_000, '1m30', '5 min', '']);
});

test('-j sets the threads, and --timeout takes a duration', async () => {
  const input = toJsonLines([{ end: 'spin' }, { end: 'spin' }]);
  const { stdout, stderr } = await threadboard([...ACT, '-j1', '--timeout', '0.05s', '--stats'], { input });
  expect(parseLines(stdout)[0].error.message).toContain('50 ms');
  expect(stderr).toMatch(/busy\n +1 +2 .*\nslowest/);
});
