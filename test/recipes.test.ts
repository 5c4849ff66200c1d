import { hash, scryptSync } from 'node:crypto';
import {
  chmodSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  symlinkSync,
} from 'node:fs';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { availableParallelism } from 'node:os';
import { delimiter, join } from 'node:path';
import { brotliCompressSync, gunzipSync, gzipSync } from 'node:zlib';
import sharp from 'sharp';
import { expect, onTestFinished, test } from 'vitest';
import { threadboard, toJsonLines } from './support/cli.js';
import { projectWith } from './support/docs.js';
import { folderWith, root } from './support/files.js';
import { node, run, start, until } from './support/process.js';

/** A copy of a recipe, in a project that has the packages that it imports. */
function recipe(name: string, files: Parameters<typeof folderWith>[0] = {}) {
  const cwd = projectWith(files, ['sharp', 'esbuild', 'gpt-tokenizer']);
  cpSync(join(root, 'docs/examples', name), cwd, { recursive: true });
  return cwd;
}

test('thumbnails: a rerun does only the photos that are new or have changed', async () => {
  const photo = (width: number) =>
    sharp({ create: { width, height: 640, channels: 3, background: 'teal' } })
      .png()
      .toBuffer();
  const cwd = recipe('thumbnails', {
    'photos/b.png': await photo(640),
    'photos/trip/c.png': await photo(640),
    'photos/bad.jpg': 'oops',
  });
  const first = await node(['main.mjs'], { cwd });
  expect(first).toMatchObject({ code: 1, stdout: expect.stringMatching(/^2 of 3 photos/) });
  expect(first.stderr).toMatch(/bad\.jpg.*unsupported image format/);

  const thumbnail = (name: string) => join(cwd, 'thumbnails', `${name}.png.webp`);
  const untouchedAt = statSync(thumbnail('trip/c')).mtimeMs;
  rmSync(join(cwd, 'photos/bad.jpg'));
  folderWith({ 'photos/a.png': await photo(640), 'photos/b.png': await photo(320) }, cwd);
  expect(await node(['main.mjs'], { cwd })).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^3 of 3/),
  });
  const widths = await Promise.all(
    ['a', 'b'].map(async (name) => (await sharp(thumbnail(name)).metadata()).width),
  );
  expect([widths, statSync(thumbnail('trip/c')).mtimeMs]).toEqual([[320, 160], untouchedAt]);
});

test('data set: it drops a long text, and counts the tokens of the others', async () => {
  const records = [{ text: 'Hello world' }, { text: 'long '.repeat(3000) }];
  const cwd = recipe('data-set', { 'raw.jsonl.gz': gzipSync(toJsonLines(records)) });
  expect((await node(['main.mjs'], { cwd })).code).toBe(0);
  expect(`${gunzipSync(readFileSync(join(cwd, 'clean.jsonl.gz')))}`).toBe(
    '{"text":"Hello world","tokens":2}\n',
  );
});

test('folder walk: it finds equal files at any depth, and does not follow a link', async () => {
  const cwd = recipe('folder-walk', {
    'top/a': 'same',
    'top/b': 'other',
    'top/one/two/c': 'same',
    'top/one/d': '',
  });
  symlinkSync('..', join(cwd, 'top/one/up'));
  expect(await node(['main.mjs', 'top'], { cwd })).toMatchObject({
    code: 0,
    stdout: 'top/a = top/one/two/c\n',
    stderr: expect.stringContaining(' 7/7'),
  });
});

test('search: it finds an answer in endless input, and stops', async () => {
  const { code, stdout, stderr } = await node(['main.mjs', 'abc'], { cwd: recipe('search') });
  const [number, digest] = stdout.trim().split(' ');
  expect([code, digest.slice(0, 3), digest]).toEqual([0, 'abc', hash('sha256', number)]);
  expect(stderr).toContain('stopped early');
});

test('lookup table: the threads read the table that the main thread made', async () => {
  const { stdout } = await node(['main.mjs', '200'], { cwd: recipe('lookup-table') });
  // 10 is 3 + 7 and 5 + 5.
  expect(stdout.split('\n')).toEqual(expect.arrayContaining(['10: 2', '100: 6', '200: 8']));
});

test('incremental build: a page is built again when an input changes or the page is deleted', async () => {
  const cwd = recipe('incremental-build', { 'pages/news.txt': 'News' });
  const build = () => node(['main.mjs'], { cwd });
  const page = (name: string) => readFileSync(join(cwd, `site/${name}.html`), 'utf8');
  await build();
  rmSync(join(cwd, 'site/about.html'));
  folderWith({ 'pages/news.txt': 'Q & A\n\nSoon.' }, cwd);
  expect(await build()).toMatchObject({
    stdout: 'About\nWelcome\nQ & A\n',
    stderr: expect.stringContaining('1 result reused; 0 new, 2 changed'),
  });
  expect(page('about')).toContain('<h1>About</h1>');
  folderWith({ 'layout.html': '[title]: [body]' }, cwd);
  await build();
  expect(page('news')).toBe('Q &amp; A: <p>Soon.</p>');
});

test('spreadsheet: each row gains the columns of its result, or its error', async () => {
  const cwd = recipe('spreadsheet');
  const [command] = readFileSync(join(cwd, 'loan.mjs'), 'utf8').split('\n');
  expect(await threadboard(command.split(' ').slice(3), { cwd })).toMatchObject({ code: 1 });
  expect(readFileSync(join(cwd, 'payments.csv'), 'utf8').trim().split(/\r?\n/)).toEqual([
    'loan,amount,years,ok,payment,interest,error',
    'house,250000,30,true,1342.05,233139.46,',
    '"van, used",18000,5,true,339.68,2380.93,',
    'roof,unknown,10,false,,,The amount and the years must be numbers above 0',
  ]);
});

test('child-process: it packs a folder', async () => {
  const cwd = recipe('child-process', { 'notes/a.txt': 'a' });
  const { stdout } = await node(['main.mjs', 'notes/'], { cwd });
  expect(stdout).toBe(`notes/: ${statSync(join(cwd, 'notes.tgz')).size} bytes\n`);
  expect((await run('tar', ['-tzf', 'notes.tgz'], { cwd })).stdout).toContain('a.txt');
});

test('child-process: cancelling ends the child', async () => {
  const slowTar = `#!/bin/sh\ntrap 'kill $!; touch ended; exit' TERM\nsleep 60 &\ntouch started\nwait\n`;
  const cwd = recipe('child-process', { 'bin/tar': slowTar });
  chmodSync(join(cwd, 'bin/tar'), 0o755);
  const env = { PATH: join(cwd, 'bin') + delimiter + process.env.PATH };
  const { child, ended } = start(process.execPath, ['main.mjs', 'notes'], { cwd, env });
  await until(() => existsSync(join(cwd, 'started')));
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 130 });
  await until(() => existsSync(join(cwd, 'ended')));
});

test('mixed-work: a missing page is not retried, and a rerun downloads only that page', async () => {
  const page = 'text '.repeat(100);
  const requests: unknown[] = [];
  const server = createServer(({ url }, response) => {
    requests.push(url);
    response.writeHead(url === '/gone' ? 404 : 200).end(page);
  });
  await new Promise<void>((resolve) => server.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void server.close());
  const [a, gone, b] = ['a', 'gone', 'b'].map(
    (path) => `http://127.0.0.1:${(server.address() as AddressInfo).port}/${path}`,
  );

  const cwd = recipe('mixed-work');
  const { code, stdout, stderr } = await node(['main.mjs', a, gone, b], { cwd });
  const sizes = `500 -> ${brotliCompressSync(page).length} bytes`;
  expect([code, stdout]).toEqual([1, `${a}: ${sizes}\n${b}: ${sizes}\n`]);
  expect(stderr).toContain('HTTP 404');
  expect(requests.splice(0).sort()).toEqual(['/a', '/b', '/gone']);
  expect(await node(['main.mjs', a, gone, b], { cwd })).toMatchObject({ code, stdout });
  expect(requests).toEqual(['/gone']);
});

test('server: it sends progress, frees the threads of visitors who leave, and shuts down', async () => {
  const { child, output, ended } = start(process.execPath, ['main.mjs', '0'], { cwd: recipe('server') });
  const address = (await until(() => output.stdout)).trim();
  expect(await (await fetch(address)).text()).toContain('new EventSource');

  for (let visitor = 0; visitor < Math.min(availableParallelism(), 4); visitor++) {
    const { body } = await fetch(`${address}/simulate?points=1e12`);
    let text = '';
    for await (const part of (body as ReadableStream).pipeThrough(new TextDecoderStream())) {
      text += part;
      if (/event: progress\ndata: (0\.|\d.*e-)/.test(text)) break;
    }
  }
  const events = await (await fetch(`${address}/simulate?points=1e6`)).text();
  expect(Number(/event: end\ndata: (.*)/.exec(events)?.[1])).toBeCloseTo(Math.PI, 1);
  child.kill('SIGTERM');
  expect(await ended).toMatchObject({ code: 0, stderr: '' });
});

test('unit-test: it passes', async () => {
  const { stdout } = await node(['--test', '--test-reporter=tap', 'add-up.test.mjs'], {
    cwd: recipe('unit-test'),
  });
  expect(stdout).toContain('# pass 2\n# fail 0');
});

test('bundle: the build runs without its sources', async () => {
  const cwd = recipe('bundle');
  expect(await node(['build.mjs'], { cwd })).toMatchObject({ code: 0 });
  for (const name of readdirSync(cwd)) if (name.endsWith('.mjs')) rmSync(join(cwd, name));
  const { stdout } = await node(['dist/main.mjs', 'a'], { cwd });
  expect(stdout).toBe(`[ '${scryptSync('a', 'example', 8).toString('hex')}' ]\n`);
});
