import { appendFileSync, mkdirSync, rmSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { anyNamedFile } from '../../src/journal/files.js';
import { journalLoop } from '../support/journal.js';
import { range } from '../support/pools.js';

const refuse = () => {
  throw new Error('no');
};

test('one item added at the top runs alone, and a reversed list not at all', () => {
  const { run } = journalLoop();
  expect(run(range(1000)).summary).toBeUndefined();
  const items = [-1, ...range(1000)];
  expect(run(items)).toMatchObject({
    ran: [-1],
    summary: '1000 results reused; 1 new, 0 changed, 0 failed before',
  });
  expect(run(items.toReversed())).toMatchObject({
    ran: [],
    results: items.toReversed().map((of) => ({ of })),
  });
});

test('a run over a part of the list costs the rest no result', () => {
  const { run } = journalLoop();
  run(range(100));
  run([5]);
  expect(run(range(100)).ran).toEqual([]);
});

test('equal items each keep a result of their own, in their order', () => {
  const { run } = journalLoop();
  let trial = 0;
  const task = () => (++trial === 2 ? refuse() : trial);
  expect(run([...'xxx'], { task }).results).toEqual([1, undefined, 3]);
  expect(run([...'xxxx'], { task }).results).toEqual([1, 4, 3, 5]);
  expect(run([...'yxx'], { task }).results).toEqual([6, 1, 4]);
});

test('a result that read its index is reused only there', () => {
  const { run } = journalLoop();
  const task = (item: string, index: () => number) => (item === 'free' ? item : item + index());
  run(['a', 'a', 'b', 'free'], { task });
  expect(run(['free', 'a', 'a', 'b'], { task })).toEqual({
    ran: ['a', 'b'],
    results: ['free', 'a1', 'a2', 'b3'],
    summary: '2 results reused; 0 new, 2 changed, 0 failed before',
  });
});

test('a rerun counts the items that had failed, until they succeed', () => {
  const { run } = journalLoop();
  run([1, 2], { task: refuse });
  expect(run([1, 2, 3]).summary).toBe('0 results reused; 1 new, 0 changed, 2 failed before');
  expect(run([1], { version: 'b' }).summary).toBe('0 results reused; 0 new, 1 changed, 0 failed before');
});

test('`key` alone identifies an item', () => {
  const { run } = journalLoop();
  const key = ({ id }: { id: string; at: number }) => id;
  run([{ id: 'a', at: 1 }], { key });
  expect(run([{ id: 'a', at: 2 }], { key }).ran).toEqual([]);
  expect(run(['a']).ran).toEqual(['a']);
  expect(() => run([1], { key: (item) => item as never })).toThrow(
    'Expected `journal.key()` to be a string, got 1',
  );
});

test('other `workerData` reuses nothing, unless a version decides', () => {
  const { run, lines } = journalLoop();
  const ran = (width: number, version?: string) =>
    run([1], { version, identity: { workerData: { width } } }).ran.length;
  expect([ran(1), ran(1), ran(2), ran(2, 'a'), ran(3, 'a'), ran(3, 'b'), ran(3)]).toEqual([
    1, 0, 1, 1, 0, 1, 1,
  ]);
  expect(lines[0]).toBe('the version or the data for the worker has changed, so items run again');
});

test('a run with wrong data, in which all fails, costs no result', () => {
  const { run } = journalLoop();
  run(range(9));
  run(range(9), { identity: { workerData: 'wrong' }, task: refuse });
  expect(run(range(9)).ran).toEqual([]);
});

test('`workerData` that cannot be compared reuses nothing, and asks for a version', () => {
  const { run, lines } = journalLoop();
  const ran = (version?: string) => run([1], { version, identity: { workerData: new Blob([]) } }).ran.length;
  expect([ran(), ran(), ran('a'), ran('a')]).toEqual([1, 1, 1, 0]);
  expect(lines[0]).toMatch(/^`workerData` cannot be compared, .* give the journal a `version`/);
});

test('results from before an edit of the worker are reused with a warning, for as long as they last', () => {
  const { run, lines, folder } = journalLoop();
  const identity = { file: join(folder, 'worker.js') };
  writeFileSync(identity.file, 'old');
  run([1, 2], { identity });
  writeFileSync(identity.file, 'new');
  expect(run([1, 2, 3], { identity }).ran).toEqual([3]);
  run([1, 2, 3], { identity });
  expect(lines.splice(0)).toEqual(Array(2).fill(expect.stringMatching(/edited.*`version` or `fresh`/)));
  run([1, 2], { identity, fresh: true });
  run([1, 2], { identity });
  expect(lines).toEqual([]);
});

test('a fresh run that is cut short leaves no older result to come back', () => {
  const { run } = journalLoop();
  run([1, 2]);
  expect(run([1], { fresh: true }).ran).toEqual([1]);
  expect(run([1, 2]).ran).toEqual([2]);
});

function withFiles(...names: string[]) {
  const loop = journalLoop();
  const paths = names.map((name) => join(loop.folder, name));
  for (const path of paths) writeFileSync(path, 'text');
  return { ...loop, paths, files: (path: string) => path };
}

test('an item runs again when its file has another size or time, comes or goes', () => {
  const { run, paths, files } = withFiles('same', 'size', 'time', 'goes', 'comes');
  const [, size, time, goes, comes] = paths;
  rmSync(comes);
  utimesSync(size, 1, 1);
  run(paths, { files });
  appendFileSync(size, '!');
  utimesSync(size, 1, 1);
  utimesSync(time, 1, 1);
  rmSync(goes);
  writeFileSync(comes, '');
  expect(run(paths).ran).toEqual([]);
  expect(run(paths, { files })).toMatchObject({
    ran: paths.slice(1),
    summary: '1 result reused; 0 new, 4 changed, 0 failed before',
  });
});

test('a worker that rewrites or removes its input still resumes', () => {
  const { run, paths, files } = withFiles('rewritten', 'removed');
  run(paths, { files, task: (path) => (path === paths[0] ? appendFileSync(path, '!') : rmSync(path)) });
  expect(run(paths, { files }).ran).toEqual([]);
});

test('a folder stands for the files in it', () => {
  const { run, folder, files } = withFiles();
  const album = join(folder, 'album');
  mkdirSync(join(album, 'deep'), { recursive: true });
  symlinkSync(album, join(album, 'loop'));
  writeFileSync(join(album, 'deep/photo'), 'a');
  run([album], { files });
  expect(run([album], { files }).ran).toEqual([]);
  appendFileSync(join(album, 'deep/photo'), 'b');
  expect(run([album], { files }).ran).toEqual([album]);
});

test('any string of an item may name a file, and one that cannot does no harm', () => {
  const { run, paths, folder } = withFiles('a', 'b');
  const others = ['', 'a\0b', 'x'.repeat(300), `${paths[0]}/below`, folder, 7, null];
  const items = [{ sources: [paths[0]] }, { source: paths[1] }, ...others];
  run(items, { files: anyNamedFile });
  appendFileSync(paths[0], '!');
  writeFileSync(join(folder, 'c'), '');
  expect(run(items, { files: anyNamedFile }).ran).toEqual([items[0]]);
});

test('among thousands of words, one that names a file is checked, also if its task has just made that', () => {
  const { run, folder } = withFiles('old');
  const before = process.cwd();
  process.chdir(folder);
  vi.setSystemTime(Date.now() + 60_000);
  onTestFinished(() => {
    process.chdir(before);
    vi.useRealTimers();
  });
  const items = [...range(3000).map((at) => `word ${at}`), 'old', 'made'];
  const batch = { files: anyNamedFile, task: (item: string) => item === 'made' && writeFileSync(item, '') };
  run(items, batch);
  expect(run(items, batch).ran).toEqual([]);
  appendFileSync('old', '!');
  rmSync('made');
  expect(run(items, batch).ran).toEqual(['old', 'made']);
});

test('of the files that all items name, one that they read is checked, and one that they write is not', () => {
  const { run, open, paths, lines } = withFiles('log', 'config');
  const [log, config] = paths;
  const items = range(3).map((id) => ({ id, log, config }));
  const journal = open({ files: anyNamedFile });
  for (const item of items) journal.find(item, item.id);
  for (const { id } of items) {
    appendFileSync(log, 'a line');
    journal.record([{ index: id }], [id], []);
  }
  journal.close();
  expect(run(items, { files: anyNamedFile }).ran).toEqual([]);
  expect(lines).toEqual(Array(2).fill(expect.stringContaining(`${log} is not checked for changes`)));
  appendFileSync(config, '!');
  expect(run(items, { files: anyNamedFile }).ran).toEqual(items);
});

test('every kind of result comes back as it was', () => {
  const { run } = journalLoop();
  const shared = {};
  const values = [
    ...[-0, Number.NaN, 1e21, undefined, null, '\ud800', 'é'.repeat(300_000), 1n, new Date(0), Buffer.of(1)],
    ...[{ a: undefined }, { a: [-0] }, Array(2), Object.assign([1], { a: 1 }), { toJSON: 1 }, range(100)],
    JSON.parse('{"__proto__":{"a":1}}'),
    [shared, shared],
  ];
  run(range(values.length), { task: (at) => values[at] });
  const { ran, results } = run(range(values.length));
  expect([ran, results]).toStrictEqual([[], values]);
  expect(new Set(results.at(-1) as object[]).size).toBe(1);
});

test('a result that cannot be stored stops the run, and those beside it are kept', () => {
  const { open, run, path } = journalLoop();
  const journal = open();
  const tasks = range(3).map((index) => ({ index }));
  for (const { index } of tasks) journal.find(index, index);
  expect(() => journal.record(tasks, [0, new SharedArrayBuffer(1), 2], [])).toThrow(
    `Cannot write the result of item 1 to the journal ${path}: `,
  );
  journal.close();
  expect(run(range(3)).ran).toEqual([1]);
});

test.each([
  [{ path: undefined }, 'Expected `journal.path` to be a non-empty string, got undefined'],
  [{ version: 2 }, 'Expected `journal.version` to be a non-empty string, got 2'],
  [{ file: 'a' }, 'Unknown option `journal.file`; there are path, key, files, version, fresh'],
  [{ files: () => undefined }, 'Expected `journal.files()` to be a string or an array'],
])('the options %o are refused', (options, message) => {
  expect(() => journalLoop().run([1], options as object)).toThrow(message);
});
