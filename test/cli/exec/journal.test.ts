import { appendFileSync, copyFileSync, readdirSync, readFileSync, rmSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { threadboard } from '../../support/cli.js';
import { fixture, folderWith } from '../../support/files.js';

const exec = (cwd: string, flags: string[], script: string) =>
  threadboard(['exec', '--journal', 'j', '-j', '1', ...flags, '--shell', '--', script], { cwd });

test('a file that grows while its command runs gets a warning on each reuse, and runs again with --reads', async () => {
  const cwd = folderWith({ 'g.log': '1\n' });
  const count = (...flags: string[]) =>
    exec(cwd, ['--glob', 'g.log', ...flags], 'grep -c . {}; echo 2 >> {}');
  const stderr = expect.stringMatching(/g\.log changed while its command ran.*--reads.*--writes/);
  expect([await count(), await count()]).toMatchObject(Array(2).fill({ stdout: '1\n', stderr }));
  expect([await count('--reads', '{}'), await count('--reads', '{}')]).toMatchObject([
    { stdout: '2\n', stderr: expect.stringContaining('its item will run again next time') },
    { stdout: '3\n' },
  ]);
});

test('a missing stored output costs one item, and outputs that no result needs are removed', async () => {
  const cwd = folderWith({ a: 'a', b: 'b' });
  const print = () => exec(cwd, ['--glob', '[ab]'], 'echo {} >> ran; yes $(cat {}) | head -n 40000');
  const stored = () => readdirSync(join(cwd, 'j.output'));
  await print();
  appendFileSync(join(cwd, 'a'), '2');
  await print();
  expect(stored()).toHaveLength(2);

  rmSync(join(cwd, 'j.output', stored()[0]));
  const { code, stdout } = await print();
  expect([code, stdout === 'a2\n'.repeat(40_000) + 'b\n'.repeat(40_000)]).toEqual([0, true]);
  expect(readFileSync(join(cwd, 'ran'), 'utf8')).toMatch(/^a\nb\na\n[ab]\n$/);
  expect(stored()).toHaveLength(2);
});

test('--dry-run says which items would run and why, and leaves the journal as it is', async () => {
  const cwd = folderWith({ same: '', edited: '', deleted: '', fails: '' });
  const copy = (items: string, ...flags: string[]) =>
    exec(
      cwd,
      ['--writes', '{}.out', ...flags, '--each', ...items.split(' ')],
      '[ {} != fails ] && cp {} {}.out',
    );
  await copy('same edited deleted fails');
  appendFileSync(join(cwd, 'edited'), '!');
  rmSync(join(cwd, 'deleted.out'));
  const before = [readdirSync(cwd), readFileSync(join(cwd, 'j'))];

  const { stdout, stderr } = await copy('same edited deleted fails w x y z', '--dry-run');
  expect(stdout.trim().split('\n')).toHaveLength(8);
  expect(stderr.trimEnd().split('\n')).toEqual([
    'Journal j: 7 of 8 items would run',
    '  edited: edited or edited.out has changed',
    '  deleted: deleted.out is missing',
    '  fails: it failed before',
    '  w: it is new',
    '  x: it is new',
    '  and 2 more',
  ]);
  expect([readdirSync(cwd), readFileSync(join(cwd, 'j'))]).toEqual(before);
});

// Release 0.2.0 wrote this file, and marked `log` as a file that it would never check again.
test('the results of release 0.2.0 are reused, until a file that its rows share is edited', async () => {
  const cwd = folderWith({ a: 'A', b: 'B', log: '', 'rows.csv': 'path,log\na,log\nb,log\n' });
  copyFileSync(fixture('release-0.2.0-exec.journal'), join(cwd, 'j'));
  for (const name of ['a', 'b', 'log']) utimesSync(join(cwd, name), 1000, 1000);
  const print = () => exec(cwd, ['-i', 'rows.csv', '--format', 'csv'], 'cat {path}; echo {path} >> {log}');
  // The first row had ended before the log was found to be shared, so release 0.2.0 runs it again too.
  expect(await print()).toMatchObject({ stdout: 'AB', stderr: expect.stringContaining('1 result reused') });
  expect((await print()).stderr).toContain('2 results reused');
  appendFileSync(join(cwd, 'log'), 'edited');
  expect((await print()).stderr).toContain('0 results reused; 0 new, 2 changed');
});
