import { readFileSync, rmSync, statSync, utimesSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test, vi } from 'vitest';
import { type JournalOptions, map, mapAsync, Pool } from '../../src/index.js';
import { parseLines, threadboard } from '../support/cli.js';
import { folderWith, tempFolder } from '../support/files.js';
import { plainBoard, range } from '../support/pools.js';

/** A cache around a function that reads files, and lists those that it has read. */
function cachedReads(files: Record<string, string | Uint8Array>) {
  const folder = folderWith(files);
  const paths = Object.keys(files).map((name) => join(folder, name));
  async function run(options: Partial<JournalOptions<string>> = {}, task = (_path: string) => {}) {
    const { board, text } = plainBoard();
    const ran: string[] = [];
    const read = (path: string) => {
      ran.push(path.slice(folder.length + 1));
      const content = readFileSync(path, 'latin1').slice(-10);
      task(path);
      return content;
    };
    const journal = { path: join(folder, 'new/folder/cache'), cache: true, version: '1', ...options };
    const results = await mapAsync(read, paths, { board, journal });
    return { ran, results, log: text() };
  }
  return { folder, paths, run };
}

test('files are compared by content, whatever their sizes and times say', async () => {
  const large = Buffer.alloc(2_500_000, 'x');
  const { run, paths } = cachedReads({ touched: 'one', forged: 'two', empty: '', large });
  utimesSync(paths[1], 1000, 1000);
  await sleep(60);
  expect((await run()).ran).toEqual(['touched', 'forged', 'empty', 'large']);
  utimesSync(paths[0], 5, 5);
  writeFileSync(paths[1], 'TWO');
  utimesSync(paths[1], 1000, 1000);
  writeFileSync(paths[3], large.fill('y', 2_499_999));
  expect(await run()).toMatchObject({ ran: ['forged', 'large'], results: ['one', 'TWO', '', 'xxxxxxxxxy'] });
});

test('a file is hashed again only if its times differ, or were too recent to tell', async () => {
  const { run, paths } = cachedReads({ a: 'one', b: 'two' });
  const digest = vi.spyOn(crypto.subtle, 'digest');
  onTestFinished(() => digest.mockRestore());
  onTestFinished(() => void vi.useRealTimers());
  const hashedAt = async (time: number) => {
    vi.setSystemTime(time);
    digest.mockClear();
    return [(await run()).ran.length, digest.mock.calls.length];
  };
  const writtenAt = statSync(paths[0]).ctimeMs;
  await hashedAt(writtenAt);
  expect((await hashedAt(writtenAt + 10_000))[1]).toBeGreaterThan(0);
  expect(await hashedAt(writtenAt + 20_000)).toEqual([0, 0]);
  utimesSync(paths[1], 5, 5);
  expect(await hashedAt(writtenAt + 30_000)).toEqual([0, 1]);
});

test('an output counts by its content too', async () => {
  const { run, paths } = cachedReads({ same: '', edited: '', removed: '' });
  const build = () =>
    run({ outputs: (path) => `${path}.out` }, (path) => writeFileSync(`${path}.out`, 'built'));
  await build();
  writeFileSync(`${paths[0]}.out`, 'built');
  writeFileSync(`${paths[1]}.out`, 'BUILT');
  rmSync(`${paths[2]}.out`);
  expect((await build()).ran).toEqual(['edited', 'removed']);
  expect((await build()).ran).toEqual([]);
});

test('a result is not kept if its file changed during the task', async () => {
  const { run } = cachedReads({ a: 'old' });
  const first = await run({}, (path) => writeFileSync(path, 'new'));
  expect(first.log).toContain('changed while its task ran, so its item will run again next time');
  expect((await run()).results).toEqual(['new']);
});

test('a file is found anywhere in an item, and a folder gets a warning', async () => {
  const folder = folderWith({ a: '', b: '' });
  const cyclic: unknown[] = [new Set([join(folder, 'b')])];
  cyclic.push(cyclic);
  const { board, text } = plainBoard();
  const journal = { path: join(folder, 'cache'), cache: true, version: '1' };
  const run = () => mapAsync(() => 1, [pathToFileURL(join(folder, 'a')), cyclic, folder], { board, journal });
  await run();
  folderWith({ a: 'edited', b: 'edited' }, folder);
  await run();
  expect(text()).toContain('1 result reused; 0 new, 2 changed');
  expect(text()).toContain(`${folder} is a folder, whose files are not compared`);
});

test('a function is reused only with a version', async () => {
  const { run } = cachedReads({ a: '' });
  await run({ version: undefined });
  expect(await run({ version: undefined })).toMatchObject({
    ran: ['a'],
    log: expect.stringMatching(/the code cannot be compared.*until you set `version`/),
  });
  await run();
  expect(await run({ version: '2' })).toMatchObject({
    ran: ['a'],
    log: expect.stringContaining('the version has changed'),
  });
});

test('a journal becomes a cache, and a cache is refused as a journal', async () => {
  const { run } = cachedReads({ a: '' });
  await run({ cache: false });
  expect((await run()).ran).toEqual(['a']);
  await expect(run({ cache: false })).rejects.toThrow('it is a cache. Set `cache: true`');
});

test('items that wait for a hash keep their order, and are copied as they were read', async () => {
  const folder = folderWith({
    'worker.mjs': 'export default ({ at }) => at;',
    ...Object.fromEntries(range(150).flatMap((at) => (at % 3 ? [[`${at}`, `${at}`]] : []))),
  });
  function* items() {
    const item = { at: 0, file: '' };
    for (const at of range(150)) yield Object.assign(item, { at, file: join(folder, `${at}`) });
  }
  const { board, text } = plainBoard();
  const options = { board, concurrency: 1, journal: { path: join(folder, 'cache'), cache: true } };
  for (const _ of range(2))
    expect(await map(join(folder, 'worker.mjs'), items(), options)).toEqual(range(150));
  expect(text()).toContain('150 results reused');
});

test('an edit after its pool was opened is not recorded as the code that ran', async () => {
  const folder = folderWith({ 'worker.mjs': 'export default () => "old";' });
  const worker = join(folder, 'worker.mjs');
  const { board, text } = plainBoard();
  const journal = { path: join(folder, 'cache'), cache: true };
  await using pool = new Pool(worker, { board, concurrency: 1 });
  await pool.run(0);
  writeFileSync(worker, 'export default () => "new";');
  expect(await pool.map([1], { journal })).toEqual(['old']);
  expect(text()).toContain('worker.mjs has changed since the pool was opened');
  expect(await map(worker, [1], { board, journal })).toEqual(['new']);
});

test('an edit during a run discards its results, even if the edit is undone', async () => {
  const code = `import { appendFileSync } from 'node:fs';
    export default () => (process.env.EDIT ? appendFileSync(new URL(import.meta.url), ' ') : 'second');`;
  const folder = folderWith({ 'worker.mjs': code });
  const worker = join(folder, 'worker.mjs');
  const options = { board: plainBoard().board, journal: { path: join(folder, 'cache'), cache: true } };
  vi.stubEnv('EDIT', '1');
  await map(worker, [1], options).finally(() => vi.unstubAllEnvs());
  writeFileSync(worker, code);
  expect(await map(worker, [1], options)).toEqual(['second']);
});

const LINTER = {
  'lint.mjs': `import { readFileSync } from 'node:fs';
    import { rule } from './rules.mjs';
    import 'style';
    export default (path) => readFileSync(path, 'utf8').includes(rule);`,
  'rules.mjs': 'export const rule = "var";',
  'node_modules/style/package.json': '{ "name": "style", "version": "1.0.0" }',
  'node_modules/style/index.js': '',
  'a.txt': 'var',
  'b.txt': 'let',
};

test('run --cache reuses another checkout, and says what has changed', async () => {
  const cache = join(tempFolder(), 'lint.cache');
  const lint = (cwd: string, ...flags: string[]) =>
    threadboard(['run', 'lint.mjs', '--glob', '*.txt', '--cache', cache, '-c', '1', ...flags], { cwd });
  await lint(folderWith(LINTER));
  const cwd = folderWith(LINTER);
  expect((await lint(cwd)).stderr).toContain(`Cache ${cache}: 2 results reused`);

  const stored = readFileSync(cache);
  writeFileSync(join(cwd, 'b.txt'), 'let b');
  expect(await lint(cwd, '--dry-run', '-o', 'a.txt')).toMatchObject({
    stdout: '{"index":1,"item":"b.txt"}\n',
    stderr: `Cache ${cache}: 1 of 2 items would run\n  b.txt: b.txt has changed\n`,
  });
  expect([readFileSync(cache), readFileSync(join(cwd, 'a.txt'), 'utf8')]).toEqual([stored, 'var']);

  folderWith(
    {
      'rules.mjs': 'export const rule = "let";',
      'node_modules/style/package.json': '{ "name": "style", "version": "2.0.0" }',
    },
    cwd,
  );
  const { stdout, stderr } = await lint(cwd, '--set', 'strict=true');
  expect(parseLines(stdout).map(({ value }) => value)).toEqual([false, true]);
  expect(stderr).toContain('`workerData`, rules.mjs and the package style have changed, so items run again');
});

test('exec --cache compares the scripts that the command names', async () => {
  const cwd = folderWith({ 'show.sh': 'echo old', a: '' });
  const exec = () => threadboard(['exec', '--cache', 'cache', '--each', 'a', '--', 'sh', 'show.sh'], { cwd });
  await exec();
  utimesSync(join(cwd, 'show.sh'), 5, 5);
  expect((await exec()).stderr).toContain('1 result reused');
  writeFileSync(join(cwd, 'show.sh'), 'echo new');
  expect(await exec()).toMatchObject({
    stdout: 'new\n',
    stderr: expect.stringContaining('show.sh has changed'),
  });
});
