import { existsSync, readdirSync, readlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { describe, expect, test } from 'vitest';
import { readItems } from '../../src/files/index.js';
import { map, mapAsync, processes, stream } from '../../src/index.js';
import { threadboard } from '../support/cli.js';
import { fixture, tempFolder } from '../support/files.js';
import { plainBoard, range, rejection, toArray } from '../support/pools.js';

const WORKER = fixture('records.js');
/** Far more than the main thread checks itself. */
const COUNT = 12_000;
const BAD = 8000;

function fileOf(name: string, lines: string[]) {
  const path = join(tempFolder(), name);
  writeFileSync(path, `${lines.join('\n')}\n`);
  return path;
}

const jsonLines = (more = {}) => range(COUNT).map((n) => JSON.stringify({ n, ...more }));

describe.each([
  ['threads', undefined, []],
  ['processes', processes(), ['--processes']],
])('the records of a file, on %s', (_, engine, flags) => {
  const options = () => ({ engine, concurrency: 2, board: plainBoard().board });

  test('are not parsed on the main thread', async () => {
    const path = fileOf('in.jsonl', jsonLines({ text: 'x'.repeat(300) }));
    const { parse } = JSON;
    let parsed = 0;
    JSON.parse = (text, reviver) => {
      parsed++;
      return parse(text, reviver);
    };
    const outcomes = await toArray(stream(WORKER, readItems(path), options())).finally(() => {
      JSON.parse = parse;
    });
    expect(parsed).toBeLessThan(COUNT / 2);
    expect(outcomes.map((outcome) => outcome.ok && outcome.value)).toEqual(range(COUNT).map((n) => n * 2));
    const last = {
      index: COUNT - 1,
      item: { n: COUNT - 1, text: 'x'.repeat(300) },
      ok: true,
      value: 2 * COUNT - 2,
    };
    expect(inspect(outcomes.at(-1))).toBe(inspect(last));
    expect(outcomes.at(-1)).toEqual(last);
  });

  test('end at a bad line, after every item before it', async () => {
    const path = fileOf('in.jsonl', [
      '',
      ...jsonLines()
        .with(BAD, '{"n":')
        .with(BAD + 3000, 'later'),
    ]);
    const indexes: number[] = [];
    const consume = async () => {
      for await (const { index } of stream(WORKER, readItems(path), { ...options(), retries: 2 }))
        indexes.push(index);
    };
    const { message } = await rejection(consume());
    expect(message).toContain(`Cannot read ${path}, line ${BAD + 2}: it is not valid JSON`);
    expect(indexes).toEqual(range(BAD));
    expect(await rejection(map(WORKER, readItems(path), options()))).toMatchObject({ message });
  });

  test('fail alone, with their line numbers, if they are rows of the wrong width', async () => {
    const rows = range(COUNT).map((n) => `${n},a`);
    const path = fileOf('in.csv', ['n,name', ...rows.with(30, 'short').with(BAD, '1,2,3')]);
    const given = { ...options(), stopOnError: false, retries: 1 };
    const { errors, results } = await rejection(map(WORKER, readItems(path), given));
    expect(errors).toMatchObject([
      { index: 30, kind: 'threw', attempts: 1, message: expect.stringContaining('line 32') },
      { index: BAD, kind: 'threw', attempts: 1, message: expect.stringContaining(`line ${BAD + 2}`) },
    ]);
    expect(results).toEqual(range(COUNT).map((n) => (n === 30 || n === BAD ? undefined : n * 2)));
  });

  test.each(['jsonl', 'csv', 'raw'])('give the same %s as the items of an array do', async (format) => {
    const args = ['run', WORKER, '--name', 'spoil', '--retries', '1', '--output-format', format, ...flags];
    const journal = join(tempFolder(), 'journal');
    const [fromLines, fromArray] = await Promise.all([
      threadboard([...args, '-i', fileOf('in.jsonl', jsonLines())]),
      threadboard([...args, '-i', fileOf('in.json', [`[${jsonLines()}]`]), '--journal', journal]),
    ]);
    expect(fromLines.code).toBe(1);
    expect(fromLines.stdout.split('\n').length).toBeGreaterThan(COUNT - 20);
    expect(fromLines.stdout === fromArray.stdout).toBe(true);
  });
});

test.runIf(existsSync('/proc/self/fd'))('a bad line leaves its file closed', async () => {
  const path = fileOf('in.jsonl', jsonLines({ text: 'x'.repeat(100) }).with(3, 'oops'));
  await rejection(mapAsync(() => {}, readItems(path), { board: plainBoard().board }));
  const openFiles = () =>
    readdirSync('/proc/self/fd')
      .map((name) => `/proc/self/fd/${name}`)
      .flatMap((link) => (existsSync(link) ? readlinkSync(link) : []));
  await expect.poll(openFiles).not.toContain(path);
});

test('--fail-fast prints nothing from behind a bad line', async () => {
  const path = fileOf('in.jsonl', jsonLines().with(BAD, 'oops'));
  const { code, stdout, stderr } = await threadboard(['run', WORKER, '-i', path, '--fail-fast', '-c', '2']);
  expect([code, stdout.split('\n').length - 1]).toEqual([2, BAD]);
  expect(stderr).toContain(`line ${BAD + 1}: it is not valid JSON`);
});

test('on this thread, no item behind a bad line starts', async () => {
  const path = fileOf('in.jsonl', jsonLines().with(BAD, 'oops'));
  let started = 0;
  await rejection(mapAsync(() => started++, readItems(path), { board: plainBoard().board }));
  expect(started).toBe(BAD);
});
