import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { checkResumeFlags } from '../../src/cli/resume.js';
import { CLI, parseLines, startThreadboard, threadboard, toJsonLines } from '../support/cli.js';
import { fixture, tempFolder } from '../support/files.js';
import { range } from '../support/pools.js';
import { run, until } from '../support/process.js';

const RUN = ['run', fixture('data-set.js'), '-c', '1', '--mode', 'silent', '--resume'];

test.each(['SIGINT', 'SIGKILL'] as const)(
  'after %s it goes on in the second of three inputs, and reports the earlier failure',
  async (signal) => {
    const cwd = tempFolder();
    const at = (name: string) => join(cwd, name);
    writeFileSync(at('a.jsonl'), toJsonLines([{ id: 0 }, { fails: true }]));
    writeFileSync(at('b.json'), JSON.stringify([{ id: 2 }, { id: 3, gate: 'gate' }]));
    writeFileSync(at('c.jsonl'), toJsonLines([{ id: 4 }]));
    const args = [...RUN, '-i', 'a.jsonl', '-i', 'b.json', '-i', 'c.jsonl', '-o', 'out.gz'];
    const { child, ended } = startThreadboard(args, { cwd });
    await until(
      () =>
        existsSync(at('out.gz.resume')) && readFileSync(at('out.gz.resume'), 'utf8').includes('"read": 3'),
    );
    child.kill(signal);
    await ended;
    const lines = () => parseLines(`${gunzipSync(readFileSync(at('out.gz')))}`);
    expect(lines().map(({ index }) => index)).toEqual(range(3));
    writeFileSync(at('gate'), '');
    expect(await threadboard(args, { cwd })).toMatchObject({
      code: 1,
      stderr:
        'Resuming out.gz after 3 items, of which 1 failed.\nItem 1 failed: it is spam (in an earlier run)\n',
    });
    expect(lines().map(({ index, value }) => [index, value?.id])).toEqual(
      range(5).map((id) => [id, id === 1 ? undefined : id]),
    );
    expect(await threadboard(args, { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringContaining('out.gz is complete'),
    });
  },
);

test('after a full disk it ends with the same records, and other items are refused', async () => {
  const cwd = tempFolder();
  const ids = range(12).map((id) => `${id}`.repeat(300));
  const args = [...RUN, '--delay', '100', '--output-format', 'records', '-o', 'out', ...ids];
  const full = await run('sh', ['-c', 'ulimit -f 6; "$@"', 'sh', process.execPath, CLI, ...args], { cwd });
  expect(full).toMatchObject({ code: 2, stderr: expect.stringContaining('EFBIG') });
  expect(await threadboard([...args, '--mode', 'plain'], { cwd })).toMatchObject({
    code: 0,
    stderr: expect.stringMatching(/12 succeeded.*results in out/),
  });
  expect(readFileSync(join(cwd, 'out'), 'utf8')).toBe(toJsonLines(ids.map((id) => ({ id }))));
  expect((await threadboard([...args, 'more'], { cwd })).stderr).toContain('the input has changed');
});

test.each([
  [{ output: 'a.csv.gz' }, 'a table'],
  [{ outputFormat: 'json' }, 'a JSON array'],
  [{ unordered: true }, '--unordered'],
  [{ input: ['a', '-'] }, 'standard input'],
  [{ input: undefined }, 'standard input'],
  [{ output: '-' }, 'needs -o FILE'],
])('%j is refused, with --journal as the way out', (flags, obstacle) => {
  expect(() => checkResumeFlags([], { resume: true, input: ['a'], output: 'b', ...flags })).toThrow(
    new RegExp(`${obstacle}.*use --journal FILE`),
  );
});
