import {
  appendFileSync,
  copyFileSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { mapFile } from '../../../src/index.js';
import { toJsonLines } from '../../support/cli.js';
import { fixture, tempFolder } from '../../support/files.js';
import { range } from '../../support/pools.js';
import { until } from '../../support/process.js';

const WORKER = fixture('data-set.js');
const OPTIONS = { board: { mode: 'silent' }, concurrency: 1, resume: true } as const;

/** A data set whose record at `stopAt` waits for `open`. */
function dataSet({
  name = 'in.jsonl',
  out = 'out.jsonl',
  count = 20,
  stopAt = 10,
  encode = toJsonLines as (records) => string | Buffer,
} = {}) {
  const folder = tempFolder();
  const [input, output, gate] = [name, out, 'gate'].map((file) => join(folder, file));
  const records = range(count).map((id) => ({ id: `é${id}`, gate: id === stopAt ? gate : '' }));
  writeFileSync(input, encode(records));
  const state = () =>
    existsSync(`${output}.resume`) ? JSON.parse(readFileSync(`${output}.resume`, 'utf8')) : {};
  const run = (options?: object, worker = WORKER) =>
    mapFile(worker, input, output, { ...OPTIONS, ...options });
  return {
    folder,
    input,
    output,
    state,
    run,
    expected: toJsonLines(records.map(({ id }) => ({ id }))),
    open: () => writeFileSync(gate, ''),
    /** Runs up to the gate, and resolves with a function that aborts the run. */
    async runToGate() {
      const controller = new AbortController();
      const ended = run({ signal: controller.signal }).catch(() => {});
      await until(() => state().read === stopAt);
      return () => {
        controller.abort();
        return ended;
      };
    },
  };
}

const asTable = (records) =>
  `id,note,gate\n${records.map(({ id, gate }) => `${id},"a\nb",${gate}\n`).join('')}`;

test.each([
  ['JSON Lines', { count: 20_000, stopAt: 19_000 }],
  ['a table', { name: 'in.csv', count: 30_000, stopAt: 29_000, encode: asTable }],
  ['UTF-16', { encode: (records) => Buffer.from(`\ufeff${toJsonLines(records)}`, 'utf16le') }],
  ['a JSON array', { name: 'in.json', encode: JSON.stringify }],
  ['gzip', { name: 'in.jsonl.gz', out: 'out.gz', encode: (records) => gzipSync(toJsonLines(records)) }],
])('a killed run over %s goes on from its last checkpoint', async (_kind, options) => {
  const set = dataSet(options);
  const abort = await set.runToGate();
  const checkpoint = set.state();
  await abort();
  // This is what `kill -9` leaves: the last checkpoint, and output that goes beyond it.
  writeFileSync(`${set.output}.resume`, JSON.stringify(checkpoint));
  appendFileSync(set.output, '{"id":"torn');
  set.open();
  const indexes: number[] = [];
  const { read, written } = await set.run({ label: (_item, index) => `${indexes.push(index)}` });
  const bytes = readFileSync(set.output);
  expect(`${set.output.endsWith('.gz') ? gunzipSync(bytes) : bytes}` === set.expected).toBe(true);
  expect([indexes[0], read, written]).toEqual([checkpoint.read, checkpoint.read + indexes.length, read]);
});

test('it seeks past the records that are done', async () => {
  const set = dataSet({ count: 60_000, stopAt: 59_000 });
  utimesSync(set.input, 1e9, 1e9);
  await (await set.runToGate())();
  // Reading this stretch again would count too many lines, and run the later records twice.
  writeFileSync(set.input, readFileSync(set.input).fill('\n', 1e6, 1.1e6));
  utimesSync(set.input, 1e9, 1e9);
  set.open();
  expect(await set.run()).toMatchObject({ read: 60_000 });
});

test('after a finished run it does nothing, and gives the same totals', async () => {
  const set = dataSet({ encode: () => '{"id":1}\n{"copies":0}\n' });
  const totals = await set.run();
  const { mtimeMs } = statSync(set.output);
  expect([totals, await set.run()]).toEqual(
    range(2).map(() => ({ read: 2, written: 1, counters: { dropped: 1 } })),
  );
  expect(statSync(set.output).mtimeMs).toBe(mtimeMs);
  expect(readdirSync(set.folder)).toEqual(['in.jsonl', 'out.jsonl', 'out.jsonl.resume']);
});

test('a failure that stopped the run is tried again, and one that did not is only reported', async () => {
  const set = dataSet({ encode: () => '{"copies":0}\n{"fails":true}\n{"id":2}\n' });
  const message = 'Item 1 failed: it is spam';
  await expect(set.run()).rejects.toThrow('it is spam');
  expect(set.state()).toMatchObject({ status: 'stopped', read: 1, failed: 0 });
  await expect(set.run({ stopOnError: false })).rejects.toMatchObject({
    errors: [{ item: { fails: true } }],
  });
  await expect(set.run()).rejects.toMatchObject({
    name: 'BatchError',
    message: `${message} (in an earlier run)`,
  });
  expect(set.state()).toMatchObject({ status: 'finished', read: 3, failed: 1, counters: { dropped: 1 } });
  expect(readFileSync(set.output, 'utf8')).toBe('{"id":2}\n');
});

test('`onBadLine` gets a run past the line that stopped it, and the error still names the line', async () => {
  const set = dataSet({ encode: () => '{"id":1}\n\n{"id":\n{"id":2}\n' });
  await expect(set.run()).rejects.toThrow('line 3');
  await expect(set.run({ onBadLine: 'fail', stopOnError: false })).rejects.toThrow('line 3');
  expect(readFileSync(set.output, 'utf8')).toBe('{"id":1}\n{"id":2}\n');
});

test('it refuses to go on after a change, and says how to start again', async () => {
  const set = dataSet({ stopAt: -1 });
  await set.run();
  const refuses = (what: string, options?: object, worker?: string) =>
    expect(set.run(options, worker)).rejects.toThrow(
      `Cannot resume ${set.output}: ${what} has changed. To start again, delete ${set.output}.resume`,
    );
  await refuses("the worker's data", { workerData: 1 });
  await refuses("the worker's path or name", { name: 'other' });
  await refuses("the worker's path or name", {}, fixture('tasks.js'));
  await refuses('the format of the input or the output', { skip: 1 });
  for (const text of [set.expected.replace('7', '8'), `${set.expected}1\n`, '']) {
    writeFileSync(set.output, text);
    await refuses('the output');
  }
  rmSync(set.output);
  await refuses('the output');
  appendFileSync(set.input, '{"id":0}\n');
  await refuses('the input');
  rmSync(`${set.output}.resume`);
  expect(await set.run()).toMatchObject({ read: 21 });
});

test('two runs cannot write one output', async () => {
  const set = dataSet();
  const abort = await set.runToGate();
  for (const resume of [true, false])
    await expect(set.run({ resume })).rejects.toThrow('it is in use by this process');
  await abort();
});

test.each([
  [{ ordered: false }, 'use `journal` instead'],
  [{ expand: () => [] }, 'use `journal` instead'],
  [{ journal: 'a.journal' }, 'not both'],
])('%o cannot be resumed', (options, message) => expect(dataSet().run(options)).rejects.toThrow(message));

test.each([
  ['{"format":"threadboard-resume","version":2}', 'has version 2'],
  ['{"format":"threadboard-resume","version":1}', 'is damaged'],
  ['notes', 'is damaged'],
])('the state %s is refused and kept', async (text, message) => {
  const set = dataSet();
  writeFileSync(`${set.output}.resume`, text);
  await expect(set.run()).rejects.toThrow(message);
  expect(readFileSync(`${set.output}.resume`, 'utf8')).toBe(text);
});

test('a state of version 1 opens, in a folder that has moved', async () => {
  const folder = tempFolder();
  const at = (name: string) => join(folder, name);
  for (const name of readdirSync(fixture('resume-v1'))) copyFileSync(fixture(`resume-v1/${name}`), at(name));
  utimesSync(at('in.jsonl'), 1e9, 1e9);
  const options = {
    ...OPTIONS,
    stopOnError: false,
    onBadLine: 'fail',
    workerData: { language: 'de' },
  } as const;
  const error = await mapFile(at('worker.mjs'), at('in.jsonl'), at('out.jsonl'), options).catch(
    (error) => error,
  );
  expect(error.errors.map(({ index }) => index)).toEqual([1, 3]);
  expect(readFileSync(at('out.jsonl'), 'utf8')).toBe('1\n3\n5\n');
  expect(JSON.parse(readFileSync(at('out.jsonl.resume'), 'utf8')).counters).toEqual({ sum: 9 });
});
