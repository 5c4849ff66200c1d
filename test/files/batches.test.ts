import { appendFileSync, cpSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parseLines, threadboard } from '../support/cli.js';
import { folderWith, root } from '../support/files.js';
import { range, TASKS } from '../support/pools.js';
import { node } from '../support/process.js';

const ECHO = ['run', TASKS, '--name', 'echo', '--mode', 'silent', '-c', '1'];

/** A folder in which programs can import the package. */
function project(files: Record<string, string>) {
  const cwd = folderWith({ ...files, 'node_modules/.keep': '' });
  symlinkSync(root, join(cwd, 'node_modules/threadboard'));
  return cwd;
}

test('a short row fails alone, and the rows after it run', async () => {
  const rows = range(40).map((at) => (at === 30 ? 'Total' : `${at},x`));
  const { code, stdout } = await threadboard([...ECHO, '--format', 'csv'], {
    input: `a,b\n${rows.join('\n')}`,
  });
  const results = parseLines(stdout);
  expect([code, results.filter(({ ok }) => ok).length, results[39].value]).toEqual([
    1,
    39,
    { a: '39', b: 'x' },
  ]);
  expect(results[30]).toMatchObject({
    item: 'Total',
    error: { message: 'Cannot read standard input, line 32: it has 1 cell, but the header on line 1 has 2' },
  });
});

test('a name that is not UTF-8 fails alone', async () => {
  const { code, stdout } = await threadboard([...ECHO, '-0'], {
    input: Buffer.from('a\0caf\xe9\0b\0', 'latin1'),
  });
  expect([code, parseLines(stdout).map(({ value, error }) => value ?? error.message)]).toEqual([
    1,
    ['a', expect.stringContaining('entry 2: the name caf\\xe9 is not UTF-8'), 'b'],
  ]);
});

test('the big-file recipe counts every line once', async () => {
  const cwd = project({ 'access.log': `GET /${'a'.repeat(80)}\nGET /\nPOST /\n`.repeat(100_000) });
  cpSync(join(root, 'docs/examples/big-file'), cwd, { recursive: true });
  expect(await node(['main.mjs', 'access.log'], { cwd })).toMatchObject({
    code: 0,
    stdout: '200000 GET\n100000 POST\n',
  });
});

test('parts run in processes, and a journal reuses them only while their file is unchanged', async () => {
  const cwd = project({
    'a.csv': 'n\n1\n2\n3\n',
    'sum.mjs': `
      import { readPart } from 'threadboard/files';
      export default (part, job) => [...readPart(part, job)].reduce((sum, { n }) => sum + Number(n), 0);`,
    'split.mjs': `
      import { splitFile } from 'threadboard/files';
      console.log(JSON.stringify(await splitFile('a.csv', { size: 4 })));`,
  });
  const { stdout: input } = await node(['split.mjs'], { cwd });
  const flags = ['--format', 'json', '--processes', '-c', '1', '--journal', 'journal', '--no-check-files'];
  const run = async () =>
    parseLines((await threadboard(['run', './sum.mjs', ...flags], { cwd, input })).stdout);
  expect(await run()).toMatchObject([{ value: 3 }, { value: 3 }]);

  appendFileSync(join(cwd, 'a.csv'), '4\n');
  const changed = { error: { message: expect.stringContaining('it has changed since it was split') } };
  expect(await run()).toMatchObject([changed, changed]);
});
