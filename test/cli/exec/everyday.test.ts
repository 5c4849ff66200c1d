import { existsSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { defaultConcurrency } from '../../../src/base/concurrency.js';
import { CLI, parseLines, startThreadboard, threadboard } from '../../support/cli.js';
import { folderWith, tempFolder } from '../../support/files.js';
import { range } from '../../support/pools.js';
import { run, until } from '../../support/process.js';

const exec = (args: string[], options = {}) => threadboard(['exec', '--mode', 'silent', ...args], options);
const waitFor = (file: string) => `until [ -e ${file} ]; do sleep 0.02; done`;
const linesOf = (text: string) => text.split('\n').slice(0, -1);

describe('--line-buffer', () => {
  test('prints each line while its command runs, and never mixes two lines', async () => {
    const cwd = tempFolder();
    const script = `echo first; echo note >&2; head -c 200000 /dev/zero | tr '\\0' {}; ${waitFor('go')}; printf '\\nlast'`;
    const args = [
      '--mode',
      'silent',
      '--line-buffer',
      '--tag',
      '-j',
      '2',
      '--each',
      'a',
      'b',
      '--shell',
      '--',
      script,
    ];
    const { output, ended } = startThreadboard(['exec', ...args], { cwd });
    await until(() => linesOf(output.stdout + output.stderr).length === 4);
    expect(linesOf(output.stderr).sort()).toEqual(['a\tnote', 'b\tnote']);
    writeFileSync(join(cwd, 'go'), '');
    const expected = ['a', 'b'].flatMap((tag) =>
      ['first', tag.repeat(2e5), 'last'].map((line) => `${tag}\t${line}`),
    );
    expect(linesOf((await ended).stdout).sort()).toEqual(expected.sort());
  });

  test('prints a line once, whether it comes from the command or from the journal', async () => {
    const cwd = tempFolder();
    const args = (...flags: string[]) => [
      '--journal',
      'j',
      '-j',
      '1',
      ...flags,
      '--shell',
      '--',
      'echo {} >> ran; echo {}',
    ];
    expect((await exec(args('--line-buffer'), { cwd, input: 'a' })).stdout).toBe('a\n');
    expect((await exec(args('--line-buffer', '--tag'), { cwd, input: 'a\nb' })).stdout).toBe('a\ta\nb\tb\n');
    expect(readFileSync(join(cwd, 'ran'), 'utf8')).toBe('a\nb\n');
  });
});

test('{%} is a lane that no other running command has, and -j 200% is twice the cores', async () => {
  const lanes = 2 * defaultConcurrency();
  const script = `mkdir {%} && until [ $(ls | wc -l) -ge ${lanes} ]; do sleep 0.02; done; echo {%}`;
  const input = range(lanes).join('\n');
  const { stdout } = await exec(['--jobs', '200%', '--shell', '--', script], { cwd: tempFolder(), input });
  expect(
    linesOf(stdout)
      .map(Number)
      .sort((a, b) => a - b),
  ).toEqual(range(lanes).map((lane) => lane + 1));
});

test('--delay keeps starts apart', async () => {
  const started = performance.now();
  expect((await exec(['-P', '3', '--delay', '0.4s', '--each', 'a', 'b', 'c', '--', 'echo'])).stdout).toBe(
    'a\nb\nc\n',
  );
  expect(performance.now() - started).toBeGreaterThan(800);
});

describe('-n and -X', () => {
  test("stay within the system's limit on arguments", async () => {
    const items = range(30_000).map((at) => `${'x'.repeat(100)}${at}`);
    for (const args of [
      ['--', 'printf', '%s\\n'],
      ['--shell', '--', "printf '%s\\n' {}"],
    ]) {
      const { stdout, code } = await exec(['-X', '-j', '2', ...args], { input: items.join('\n') });
      expect([code, stdout === `${items.join('\n')}\n`]).toEqual([0, true]);
    }
  });

  test('let a row of the wrong width fail alone', async () => {
    const options = { input: 'a,b\n1,2\n3,4,5,6\n7,8\n' };
    const { stdout, code } = await exec(
      ['--format', 'csv', '-n', '2', '--json', '--', 'echo', '{b}'],
      options,
    );
    expect(parseLines(stdout).map(({ value, error }) => value?.stdout ?? error.message)).toEqual([
      expect.stringContaining('line 3'),
      '2 8\n',
    ]);
    expect(code).toBe(1);
    expect(await exec(['--format', 'csv', '--dry-run', '--', 'echo', '{b}'], options)).toMatchObject({
      stdout: 'echo 2\necho 8\n',
      stderr: expect.stringMatching(/^Item 2 has no command: .*line 3/),
      code: 1,
    });
  });

  test('run a group again when the output of one member is missing', async () => {
    const cwd = folderWith({ a: '', b: '', c: '' });
    const args = ['--glob', '?', '-n', '2', '-j', '1', '--journal', 'journal', '--writes', '{}.out'];
    const again = () => exec([...args, '--shell', '--', 'touch {}.out; echo {} >> ran'], { cwd });
    await again();
    rmSync(join(cwd, 'b.out'));
    await again();
    expect(readFileSync(join(cwd, 'ran'), 'utf8')).toBe('a b\nc\na b\n');
  });
});

describe('--pipe', () => {
  test('reads only a few blocks ahead of a slow command', async () => {
    const cwd = tempFolder();
    const script = `touch {#}; [ {#} != 1 ] || { ${waitFor('go')}; }; cat`;
    const input = range(300).join('\n');
    const { ended } = startThreadboard(['exec', '--pipe', '-n', '10', '-j', '2', '--shell', '--', script], {
      cwd,
      input,
    });
    await until(() => existsSync(join(cwd, '8')));
    expect(readdirSync(cwd).length).toBe(8);
    writeFileSync(join(cwd, 'go'), '');
    expect((await ended).stdout).toBe(input);
  });

  test('with a journal runs only the blocks that changed', async () => {
    const cwd = tempFolder();
    const args = ['--pipe', '--block', '4', '-j', '1', '--journal', 'j', '--', 'tee', '-a', 'ran'];
    await exec(args, { cwd, input: 'a\nb\nc\nd\n' });
    expect((await exec(args, { cwd, input: 'a\nb\nc\ne\n' })).stdout).toBe('a\nb\nc\ne\n');
    expect(readFileSync(join(cwd, 'ran'), 'utf8')).toBe('a\nb\nc\nd\nc\ne\n');
  });
});

test.runIf(existsSync('/bin/bash'))('--shell-path runs a script with bash', async () => {
  const { code } = await exec([
    '--shell-path',
    'bash',
    '--each',
    'a',
    '--',
    'set -o pipefail; [[ {} = b ]] | cat',
  ]);
  expect(code).toBe(1);
});

test('a column may have a name that is not valid in a script', async () => {
  const input = "Größe (px),it's\n1  2,x\n";
  expect(
    (await exec(['--format', 'csv', '--shell', '--', "echo {Größe (px)} {it's}"], { input })).stdout,
  ).toBe('1  2 x\n');
});

test('a failed row is labelled with its line', async () => {
  const args = ['exec', '--format', 'csv', '--', 'test', '{n}', '=', 'a'];
  expect((await threadboard(args, { input: 'n,m\na,a\nb,b\n' })).stderr).toMatch(
    /^line 3 of standard input +exited with status 1/m,
  );
});

test.runIf(process.platform === 'linux')(
  'a name that is not UTF-8 reaches the command as it is',
  async () => {
    const cwd = tempFolder();
    const name = Buffer.from('caf\xe9.txt', 'latin1');
    const path = Buffer.concat([Buffer.from(`${cwd}/`), name]);
    const again = () => exec(['-0', '--journal', 'j', '--', 'cat', '{.}.txt'], { cwd, input: name });
    writeFileSync(path, 'one');
    expect(await again()).toMatchObject({ stdout: 'one', code: 0 });
    writeFileSync(path, 'edited');
    expect(await again()).toMatchObject({ stdout: 'edited', code: 0 });
  },
);

test('with too few file descriptors, fewer commands run at once, and none fails', async () => {
  const line = `ulimit -n 128; exec "$0" "$1" exec --mode silent -j 100 --shell -- 'yes | head -c 70000; sleep 0.1; : {}'`;
  const { stdout, stderr, code } = await run('sh', ['-c', line, process.execPath, CLI], {
    input: range(100).join('\n'),
  });
  expect([code, stdout.length]).toEqual([0, 7e6]);
  expect(stderr).toMatch(
    /^Running \d+ commands at once instead of 100, because there are too few file descriptors.*\n$/,
  );
});
