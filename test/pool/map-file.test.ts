import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { BatchError, mapFile, processes } from '../../src/index.js';
import { parseLines, toJsonLines } from '../support/cli.js';
import { fixture, tempFolder } from '../support/files.js';
import { plainBoard, range } from '../support/pools.js';

const WORKER = fixture('data-set.js');
const QUIET = { board: { mode: 'silent' }, concurrency: 2 } as const;

function folderWith(name: string, content: string | Buffer) {
  const folder = tempFolder();
  writeFileSync(join(folder, name), content);
  return { input: join(folder, name), at: (other: string) => join(folder, other) };
}

test.each([
  ['threads', {}],
  ['processes', { engine: processes() }],
])(
  'it drops, keeps and splits records in input order, from gzip to gzip, on %s',
  async (_engine, options) => {
    const records = range(9000).map((id) => ({ id, copies: id % 3 }));
    const { input, at } = folderWith('in.jsonl.gz', gzipSync(toJsonLines(records)));
    const totals = await mapFile(WORKER, input, pathToFileURL(at('out.jsonl.gz')), { ...QUIET, ...options });
    expect(totals).toEqual({ read: 9000, written: 9000, counters: { dropped: 3000 } });
    expect(parseLines(gunzipSync(readFileSync(at('out.jsonl.gz'))).toString())).toEqual(
      records.flatMap(({ id, copies }) => range(copies).map(() => ({ id }))),
    );
  },
);

test('it takes the options of reading, and `expand` sees the results', async () => {
  const { input, at } = folderWith('in.txt', 'id|copies\na|1\n');
  const expand = ({ id }) => (id === 'a' ? [{ id: 'b' }] : []);
  await mapFile(WORKER, input, at('out'), { ...QUIET, format: 'csv', delimiter: '|', expand });
  expect(readFileSync(at('out'), 'utf8')).toBe('{"id":"a"}\n{"id":"b"}\n');
});

test('the first failure stops it, and the output has no gap', async () => {
  const { input, at } = folderWith(
    'in.jsonl',
    toJsonLines(range(5000).map((id) => ({ id, fails: id === 3000 }))),
  );
  const error = await mapFile(WORKER, input, at('out'), QUIET).catch((error) => error);
  expect(error).toBeInstanceOf(BatchError);
  expect(error.errors).toMatchObject([{ index: 3000, item: { id: 3000 } }]);
  const ids = parseLines(readFileSync(at('out'), 'utf8')).map(({ id }) => id);
  expect(ids).toEqual(range(Math.min(ids.length, 3000)));
});

test("a resumed run's ending does not take earlier failures for other reasons", async () => {
  const { input, at } = folderWith('in.jsonl', `${toJsonLines([{ fails: true }, { id: 1 }])}{\n`);
  const options = { concurrency: 1, resume: true, stopOnError: false };
  await expect(mapFile(WORKER, input, at('out'), { ...QUIET, ...options })).rejects.toThrow();
  const { board, text } = plainBoard();
  await expect(mapFile(WORKER, input, at('out'), { ...options, board, onBadLine: 'fail' })).rejects.toThrow();
  expect(text()).toMatch(/ {2}1× Cannot read .*\n.*\n {2}1 failure in an earlier run\n$/);
});

test('lines that cannot be read for the same reason are one group in the ending', async () => {
  const { input, at } = folderWith('in.jsonl', '{"id":1\n{"id":2\n{"id":3\n');
  const { board, text } = plainBoard();
  const options = { board, concurrency: 1, onBadLine: 'fail', stopOnError: false } as const;
  await expect(mapFile(WORKER, input, at('out'), options)).rejects.toThrow();
  expect(text()).toContain(`3× Cannot read ${input}, line <number>: it is not valid JSON`);
});

test('its error counts every failure, and holds the first hundred', async () => {
  const { input, at } = folderWith('in.jsonl', toJsonLines(range(300).map((id) => ({ id, fails: id > 0 }))));
  const error = await mapFile(WORKER, input, at('out'), { ...QUIET, stopOnError: false }).catch(
    (error) => error,
  );
  expect([error.message, error.errors.length]).toEqual([
    expect.stringContaining('(and 298 other failures)'),
    100,
  ]);
  expect(readFileSync(at('out'), 'utf8')).toBe('{"id":0}\n');
});

test('it overwrites neither its input nor, if it cannot start, its output', async () => {
  const { input, at } = folderWith('in.jsonl', '{}\n');
  symlinkSync(input, at('link'));
  await expect(mapFile(WORKER, input, at('link'), QUIET)).rejects.toThrow('which is the input');
  await expect(mapFile(WORKER, at('missing.jsonl'), input, QUIET)).rejects.toThrow('missing.jsonl');
  expect(readFileSync(input, 'utf8')).toBe('{}\n');
});
