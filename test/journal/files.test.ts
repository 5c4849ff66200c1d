import {
  appendFileSync,
  copyFileSync,
  mkdirSync,
  rmSync,
  symlinkSync,
  utimesSync,
  writeFileSync,
} from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { splitFile } from '../../src/files/index.js';
import { anyNamedFile } from '../../src/journal/files/guess.js';
import { journalLoop } from '../support/journal.js';
import { range } from '../support/pools.js';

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

const grow = (path: string) => appendFileSync(path, '!');

test('a file that changes during its task keeps its result, with a warning then and on each reuse', () => {
  const { run, paths, files, lines } = withFiles('grows', 'stays');
  run(paths, { files, task: (path) => path === paths[0] && grow(path) });
  for (const _ of range(2)) expect(run(paths, { files }).ran).toEqual([]);
  const warning = /grows changed while its task ran.*`inputs` \(--reads\).*`outputs` \(--writes\)$/;
  expect(lines.splice(0)).toEqual(Array(3).fill(expect.stringMatching(warning)));

  expect(run(paths, { outputs: files }).ran).toEqual([]);
  expect(run(paths, { inputs: files }).ran).toEqual([paths[0]]);
  expect(run(paths, { files }).ran).toEqual([]);
  expect(lines).toEqual([]);
});

test('of many files that change during their tasks, the first five are named and the rest counted', () => {
  const { run, paths, files, lines } = withFiles(...'abcdefgh');
  run(paths, { files, task: grow });
  expect(lines.map((line) => line.split(' changed while')[0])).toEqual([
    ...paths.slice(0, 5),
    'each of 3 more files',
  ]);
});

test.each([
  ['grows', (folder: string) => grow(join(folder, 'input'))],
  ['is removed', (folder: string) => rmSync(join(folder, 'input'))],
  ['appears in a folder', (folder: string) => grow(join(folder, 'new'))],
])('an input that %s during its task makes the item run again', (_change, task) => {
  const { run, folder, lines } = withFiles();
  const album = join(folder, 'album');
  mkdirSync(album);
  grow(join(album, 'input'));
  const inputs = (path: string) => path;
  run([album], { inputs, task });
  expect(lines).toEqual([expect.stringMatching(/changed while its task ran, so its item will run again/)]);
  expect([run([album], { inputs }).ran, run([album], { inputs }).ran]).toEqual([[album], []]);
});

test('a file that changes while its task waits on this thread counts as it is at the start', () => {
  const { run, open, paths, files, lines } = withFiles('input');
  const journal = open({ inputs: files });
  journal.find(paths[0], 0);
  grow(paths[0]);
  journal.starting({ index: 0 });
  journal.record([{ index: 0 }], [1], []);
  journal.close();
  expect([run(paths, { inputs: files }).ran, lines]).toEqual([[], []]);
});

test("the shipped checksum's file is an input, without any option", () => {
  const { run, paths } = withFiles('grows', 'stays');
  const identity = { worker: 'threadboard/workers/checksum' };
  run(paths, { identity, task: (path) => path === paths[0] && grow(path) });
  expect(run(paths, { identity }).ran).toEqual([paths[0]]);
});

test('an item runs again when its output is missing or changed, or was never written', () => {
  const { run, paths, files, lines } = withFiles('same', 'removed', 'edited', 'never');
  const [, removed, edited, never] = paths;
  const outputs = (path: string) => `${path}.out`;
  const batch = { inputs: files, outputs, task: (path: string) => path === never || grow(outputs(path)) };
  run(paths, batch);
  expect(lines).toEqual([`${never}.out was not written by its task, so its item will run again next time`]);
  rmSync(outputs(removed));
  grow(outputs(edited));
  expect([run(paths, batch).ran, run(paths, batch).ran]).toEqual([paths.slice(1), [never]]);
});

test('an output may lie in a folder of inputs, or be the input itself', () => {
  const { run, folder, paths, lines } = withFiles('in-place');
  const album = join(folder, 'album');
  mkdirSync(album);
  const outputs = (path: string) => (path === album ? `${album}/./index` : path);
  const batch = { inputs: (path: string) => path, outputs, task: (path: string) => grow(outputs(path)) };
  run([album, ...paths], batch);
  expect([run([album, ...paths], batch).ran, lines]).toEqual([[], []]);
});

/** Three rows that all name the same two files. */
function sharing() {
  const loop = withFiles('log', 'config');
  const [log, config] = loop.paths;
  const items = range(3).map((id) => ({ id, log, config }));
  /** Reads all items before the first one runs, as a scheduler does. */
  const start = (task: (id: number) => unknown, options: object = { files: anyNamedFile }) => {
    const journal = loop.open(options);
    const ran = items.filter((item) => !journal.find(item, item.id)).map(({ id }) => id);
    for (const id of ran) {
      task(id);
      journal.record([{ index: id }], [id], []);
    }
    return { journal, ran };
  };
  const runAll = (task: (id: number) => unknown = () => {}, options?: object) => {
    const { journal, ran } = start(task, options);
    journal.close();
    return ran;
  };
  /** Leaves the file as a `kill -9` after the last result would. */
  const runAndKill = (task: (id: number) => unknown) => {
    const { journal } = start(task);
    copyFileSync(loop.path, `${loop.path}.killed`);
    journal.close();
    copyFileSync(`${loop.path}.killed`, loop.path);
  };
  return { ...loop, log, config, runAll, runAndKill };
}

test('a log that all tasks write causes no rerun, and a file that they all read is still checked', () => {
  const { runAll, log, config, lines } = sharing();
  runAll(() => grow(log));
  expect(runAll()).toEqual([]);
  expect(lines).toEqual(Array(2).fill(expect.stringContaining(`${log} changed while its task ran`)));
  grow(config);
  expect([runAll(() => grow(log)), runAll()]).toEqual([range(3), []]);
});

test.each(['runAll', 'runAndKill'] as const)(
  'a shared input that was touched during a run is still checked afterwards (%s)',
  (first) => {
    const loop = sharing();
    const { runAll, config, lines } = loop;
    loop[first]((id) => id === 0 && utimesSync(config, 5, 5));
    grow(config);
    lines.length = 0;
    expect([runAll(), runAll()]).toEqual([range(3), []]);
    grow(config);
    expect([runAll(), lines]).toEqual([range(3), []]);
  },
);

test('an edit of a shared file is not forgotten by a run that does only some of the items', () => {
  const { runAll, run, log, config } = sharing();
  runAll(() => grow(log));
  grow(log);
  run([{ id: 0, log, config }], { files: anyNamedFile, task: () => grow(log) });
  expect(runAll()).toEqual([1, 2]);
});

test('a run that is killed while its tasks write to a shared log resumes', () => {
  const { runAll, runAndKill, log, lines } = sharing();
  runAndKill(() => grow(log));
  grow(log);
  expect(runAll()).toEqual([]);
  expect(lines).toContainEqual(
    expect.stringContaining(`${log} was being written when the last run was killed`),
  );
});

test('an output that all items share is compared with how the last run left it', () => {
  const { runAll, log, lines } = sharing();
  const build = () => runAll(() => grow(log), { outputs: () => log });
  expect([build(), build()]).toEqual([range(3), []]);
  for (const _ of range(2)) {
    rmSync(log);
    expect([build(), build()]).toEqual([range(3), []]);
  }
  expect(lines).toEqual([]);
});

test.runIf(process.platform === 'linux')(
  'a file whose name is not UTF-8 is checked, also in a folder',
  () => {
    const { run, folder, files } = withFiles();
    const album = join(folder, 'album');
    mkdirSync(album);
    const bytes = Buffer.concat([Buffer.from(`${album}/caf`), Buffer.of(0xe9)]);
    const runBoth = () => [
      ...run([`${album}/caf\udce9`], { files: anyNamedFile }).ran,
      ...run([album], { files }).ran,
    ];
    writeFileSync(bytes, 'a');
    runBoth();
    expect(runBoth()).toEqual([]);
    writeFileSync(bytes, 'longer');
    expect(runBoth()).toHaveLength(2);
  },
);

test.each([undefined, () => 'first'])(
  'a part of a file that has changed is not reused (key: %s)',
  async (key) => {
    const { run, paths } = withFiles('lines.txt');
    const parts = await splitFile(paths[0]);
    run(parts, { key });
    expect(run(parts, { key }).ran).toEqual([]);
    grow(paths[0]);
    expect(run(await splitFile(paths[0]), { key }).ran).toHaveLength(1);
    expect(run(parts, { key }).ran).toEqual(parts);
  },
);
