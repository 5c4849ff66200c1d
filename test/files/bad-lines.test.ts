import { describe, expect, test } from 'vitest';
import { type ReadOptions, readItems, splitFile } from '../../src/files/index.js';
import { LINE_LIMIT } from '../../src/files/lines.js';
import { map, streamAsync } from '../../src/index.js';
import { parseLines, threadboard } from '../support/cli.js';
import { fixture } from '../support/files.js';
import { collect, fileWith } from '../support/input.js';
import { plainBoard, range, rejection } from '../support/pools.js';

const bytes = (text: string) => Buffer.from(text, 'latin1');

/** Each item, or the line and the reason of its failure. */
async function outcomesOf(name: string, content: string | Buffer, options: ReadOptions = {}) {
  const items = readItems(fileWith(name, content), { onBadLine: 'fail', ...options });
  const outcomes = await collect(streamAsync((item) => item, items, { board: plainBoard().board }));
  return outcomes.map((outcome) =>
    outcome.ok ? outcome.value : /line \d+: [^;:]*/.exec(outcome.error.message)?.[0],
  );
}

describe("with `onBadLine: 'fail'`", () => {
  test.each([
    ['an open quote', '"a,b', 'line 1: a quote opens in this row and is never closed'],
    ['no end', 'x'.repeat(LINE_LIMIT + 2 ** 20), 'line 1: it is longer than the limit'],
  ])('a header with %s still ends the input', async (_, header, message) => {
    await expect(outcomesOf('a.csv', `${header}\n1,2\n3,4\n`)).rejects.toThrow(message);
  });

  test.each([
    ['torn JSON', '{"a":', 'line 2: it is not valid JSON'],
    ['half a character', '"\xc3', 'line 2: it is not UTF-8 text'],
    ['the NULs that a power cut leaves', '\0\0\0\0\0\0', 'line 2: it holds a NUL'],
    ['an endless line', 'x'.repeat(LINE_LIMIT + 2 ** 20), 'line 2: it is longer than the limit of 16 MiB'],
  ])('%s fails alone', async (_, line, failure) => {
    const content = bytes(`1\r\n${line}\r\n3\r\n?`);
    const last = 'line 4: it is not valid JSON';
    expect(await outcomesOf('a.jsonl', content, { encoding: 'utf-8' })).toEqual([1, failure, 3, last]);
  });

  test('an open quote fails its own row, and gives back the rows that it swallowed', async () => {
    const table = 'a,b\n1,"open\n2,x\n3,"two\nlines"\n4,"never closed\n5,y\n';
    expect(await outcomesOf('a.csv', table)).toEqual([
      'line 2: a quote opens in this row and runs into another on line 4',
      { a: '2', b: 'x' },
      { a: '3', b: 'two\nlines' },
      'line 6: a quote opens in this row and is never closed',
      { a: '5', b: 'y' },
    ]);
  });

  test('a bad byte in a quoted cell fails its whole row', async () => {
    expect(await outcomesOf('a.csv', bytes('a,b\n1,"x\n\xff\ny"\n2,z\n'))).toEqual([
      'line 2: it is not UTF-8 text',
      { a: '2', b: 'z' },
    ]);
  });

  test('a header that cannot be read still ends the input', async () => {
    await expect(outcomesOf('a.csv', bytes('a,\xff\n1,2\n'))).rejects.toThrow('line 1: it is not UTF-8');
  });

  test('the bad lines that workers find fail once, and the others run', async () => {
    const lines = range(30_000).map((n) => (n % 10_000 === 9000 ? '{"n":' : `{"n":${n}}`));
    const items = readItems(fileWith('a.jsonl', lines.join('\n')), { onBadLine: 'fail' });
    const options = { concurrency: 2, stopOnError: false, retries: 2, board: plainBoard().board };
    const { errors, results } = await rejection(map(fixture('records.js'), items, options));
    expect(errors).toMatchObject(
      [9000, 19_000, 29_000].map((index) => ({ index, attempts: 1, item: '{"n":' })),
    );
    expect(results).toEqual(range(30_000).map((n) => (n % 10_000 === 9000 ? undefined : n * 2)));
  });

  test('splitFile has no such option', async () => {
    const options = { onBadLine: 'fail' } as object;
    await expect(splitFile(fileWith('a.txt', 'a'), options)).rejects.toThrow('Unknown option `onBadLine`');
  });
});

test('the error of a torn line names the option and the flag that get past it', async () => {
  const path = fileWith('a.jsonl', '{"n":1}\n{"n"\n{"n":3}\n');
  await expect(collect(readItems(path))).rejects.toThrow(/line 2: .* add `onBadLine: 'fail'`$/);
  const args = ['run', fixture('records.js'), '-i', path];
  const [stopped, failed] = await Promise.all([
    threadboard(args),
    threadboard([...args, '--on-bad-line', 'fail']),
  ]);
  expect(stopped).toMatchObject({ code: 2, stderr: expect.stringContaining('add --on-bad-line fail') });
  expect(failed.code).toBe(1);
  expect(parseLines(failed.stdout)).toMatchObject([{ value: 2 }, { item: '{"n"', ok: false }, { value: 6 }]);
});
