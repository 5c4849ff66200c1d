import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { CLI, parseLines, startThreadboard, threadboard } from '../../support/cli.js';
import { tempFolder } from '../../support/files.js';
import { run, until } from '../../support/process.js';
import { inPty } from '../../support/terminal.js';

const exec = (args: string[], input: string, options = {}) =>
  threadboard(['exec', '--mode', 'silent', '-j', '2', ...args], { input, ...options });
const shell = (script: string, ...flags: string[]) => [...flags, '--shell', '--', script];
const waitFor = (file: string) => `until [ -e ${file} ]; do sleep 0.02; done`;

function folderWith(files: Record<string, string | Buffer>) {
  const cwd = tempFolder();
  for (const [name, data] of Object.entries(files)) writeFileSync(join(cwd, name), data, { mode: 0o755 });
  return cwd;
}

describe('output', () => {
  test('is whole and in input order, and standard error is in one piece', async () => {
    const script = `echo {}1; echo {}1 >&2; touch {}; ${waitFor('b')}; [ {} = b ] || ${waitFor('end')}
      echo {}2 >/dev/stdout; printf {}2 >/dev/stderr; touch end`;
    const { stdout, stderr, code } = await exec(shell(script), 'a\nb', { cwd: tempFolder() });
    expect({ stdout, code }).toEqual({ stdout: 'a1\na2\nb1\nb2\n', code: 0 });
    expect(['a1\na2\nb1\nb2\n', 'b1\nb2\na1\na2\n']).toContain(stderr);
  });

  test('is the same bytes at any size, and leaves no file', async () => {
    const files = { a: randomBytes(3e6), b: Buffer.of(), c: Buffer.of(0xff, 13), d: randomBytes(65_537) };
    const [cwd, TMPDIR] = [folderWith(files), tempFolder()];
    const line = `"$0" "$1" exec --progress '(?<percent>\\d)%' -- cat > out`;
    await run('sh', ['-c', line, process.execPath, CLI], { cwd, input: 'a\nb\nc\nd', env: { TMPDIR } });
    expect(readFileSync(join(cwd, 'out')).equals(Buffer.concat(Object.values(files)))).toBe(true);
    expect(readdirSync(TMPDIR)).toEqual([]);
  });

  test('that is large waits on disk', async () => {
    const [cwd, TMPDIR] = [tempFolder(), tempFolder()];
    const args = shell(`[ {} = 2 ] || ${waitFor('go')}; yes {} | head -c 1000000`, '-j', '2');
    const { ended } = startThreadboard(['exec', ...args], { cwd, input: '1\n2', env: { TMPDIR } });
    await until(() =>
      readdirSync(TMPDIR, { recursive: true, withFileTypes: true }).some((each) => each.isFile()),
    );
    writeFileSync(join(cwd, 'go'), '');
    expect((await ended).stdout === '1\n'.repeat(5e5) + '2\n'.repeat(5e5)).toBe(true);
  });

  test('of a failed command is that of its last attempt', async () => {
    const script = 'echo try >> {}; wc -l < {} | tr -d " "; echo no {} >&2; [ {} = b -a $(wc -l < {}) = 2 ]';
    const result = await exec(shell(script, '--retries', '2', '-j', '1'), 'a\nb', { cwd: tempFolder() });
    expect(result).toMatchObject({ stdout: '3\n2\n', code: 1 });
    expect(result.stderr.split('\n').sort()).toEqual(['', 'no a', 'no a', 'no a', 'no b', 'no b']);
  });

  test('with --json is in result lines, with the exit status', async () => {
    const [text, bytes] = [`\ufeff"${'é€😀\n'.repeat(3e5)}`, randomBytes(2 ** 21 + 1)];
    const script = 'cat {}; case {} in bytes) echo oh >&2; exit 3;; none) kill -9 $$;; esac';
    const cwd = folderWith({ text, bytes, none: '' });
    const lines = parseLines((await exec(shell(script, '--json'), 'text\nbytes\nnone', { cwd })).stdout);
    const value = { exitCode: 0, signal: null, stdout: text, stderr: '' };
    expect(lines[0]).toEqual({ index: 0, item: 'text', ok: true, value });
    expect(lines.slice(1).map(({ error }) => error)).toMatchObject([
      {
        message: 'exited with status 3',
        exitCode: 3,
        stdoutBase64: bytes.toString('base64'),
        stderr: 'oh\n',
      },
      { message: 'ended by SIGKILL', exitCode: null, signal: 'SIGKILL', stdout: '', at: null },
    ]);
  });

  test('ends quietly when its reader has had enough', async () => {
    const line = 'yes | "$0" "$1" exec --mode silent -- echo | head -2';
    expect(await run('sh', ['-c', line, process.execPath, CLI])).toMatchObject({
      stdout: 'y\ny\n',
      stderr: '',
    });
  });
});

test('each row shows its command’s newest line and bar, and the lines of progress are not printed', async () => {
  const cwd = folderWith({ items: '25\n75' });
  const script = `cd ${cwd}; echo step {}; printf '{}%%\\r' >&2; ${waitFor('go')}; echo note >&2`;
  const flags = ['-j', '2', '-i', join(cwd, 'items'), '--progress', '(?<percent>\\d+)%'];
  const { shows, screen, ended } = inPty([CLI, 'exec', ...shell(script, ...flags)]);
  await shows(/25 +step 25 .* 25%/);
  await shows(/75 +step 75 .* 75%/);
  writeFileSync(join(cwd, 'go'), '');
  await ended;
  const printed = (await screen.lines()).filter((line) => !/100%|\d:\d\d/.test(line));
  expect(printed.sort()).toEqual(['note', 'note', 'step 25', 'step 75']);
});

test('an error that shares its line with the progress is not lost', async () => {
  const args = shell(
    `printf '\\r40%%' >&2; echo {} is full >&2; false`,
    '--json',
    '--progress',
    '(?<percent>\\d+)%',
  );
  const [{ error }] = parseLines((await exec(args, 'disk')).stdout);
  expect(error.message).toBe('exited with status 1 after "40%disk is full"');
});

describe('items', () => {
  test('are only text, with a shell or without', async () => {
    const [cwd, item] = [tempFolder(), `a b; $(touch x) 'q'`];
    for (const args of [['--', 'echo'], shell('echo {}'), shell('echo')]) {
      expect((await exec(args, item, { cwd })).stdout).toBe(`${item}\n`);
    }
    expect(readdirSync(cwd)).toEqual([]);
  });

  test('that --glob found are never options', async () => {
    const cwd = folderWith({ '--help': 'one\n', '-n': 'two\n' });
    expect((await exec(['--glob', '*', '--', 'cat', '{}', '{/}'], '', { cwd })).stdout).toBe(
      'one\none\ntwo\ntwo\n',
    );
  });

  test('may be the rows of a table', async () => {
    const args = ['--format', 'csv', '--', 'echo', '{to}', '{from/.}'];
    expect((await exec(args, 'from,to\na/b.c,"d, e"\n')).stdout).toBe('d, e b\n');
  });

  test('are not read by the commands', async () => {
    expect((await exec(shell('cat; echo {}'), 'a\nb\nc')).stdout).toBe('a\nb\nc\n');
  });

  test('fail alone when they are too long, or name no program', async () => {
    const { stdout } = await exec(['--json', '--', '{}'], `${'x'.repeat(2 ** 22)}\nno-such\ntrue`);
    expect(parseLines(stdout).map(({ error }) => error?.message)).toEqual([
      'its arguments are longer than the system allows',
      'no-such, or the interpreter that it names, does not exist',
      undefined,
    ]);
  });
});

test("the summary has the end of a failed command's standard error, also after a timeout", async () => {
  const script = 'seq 5 | sed s/^/{}/ >&2; echo out; [ {} = slow ] && sleep 600; exit 3';
  const { stderr } = await exec(['--mode', 'plain', ...shell(script, '--timeout', '2s')], 'quick\nslow');
  const summary = stderr.slice(stderr.lastIndexOf('total'));
  expect(summary.match(/(quick|slow)\d/g)).toEqual(['quick3', 'quick4', 'quick5', 'slow3', 'slow4', 'slow5']);
});

test('--dry-run stops when its reader has gone', async () => {
  const lists = '--each 0 1 2 3 4 5 6 7 8 9 '.repeat(12);
  // The limit on CPU time ends a run that does not stop.
  const line = `ulimit -t 5; "$0" "$1" exec --dry-run ${lists} -- echo {1}{12} | head -1`;
  expect(await run('sh', ['-c', line, process.execPath, CLI])).toMatchObject({
    stdout: 'echo 00\n',
    stderr: '',
    code: 0,
  });
});

test('--dry-run prints the commands, and neither runs nor records them', async () => {
  const cwd = tempFolder();
  const { stdout } = await exec(['--dry-run', '--journal', 'j', '--', 'touch', '--', '{}'], "a\nit's", {
    cwd,
  });
  expect(stdout).toBe(`touch -- a\ntouch -- 'it'\\''s'\n`);
  expect(readdirSync(cwd)).toEqual([]);
});

test.each([
  [['--', 'no-such'], 'Cannot run no-such: there is no such command'],
  [
    ['--', 'orphan'],
    'Cannot run orphan: there is no such command; for the file in this folder, write ./orphan',
  ],
  [
    ['--', 'echo a | wc'],
    'Cannot run echo a | wc: there is no such command; a whole command line needs --shell',
  ],
  [shell('no-such {}'), 'Cannot run no-such: there is no such command'],
  [['--', './orphan'], 'Cannot run the command: ./orphan, or the interpreter that it names, does not exist'],
  [['wc', '-c', '3'], 'Put the flags of exec first, then --, and then the command'],
])('%j is one error', async (args, message) => {
  const cwd = folderWith({ orphan: '#!/no/such\n' });
  const result = await exec(args, 'item\n'.repeat(50), { cwd });
  expect(result).toMatchObject({ stdout: '', stderr: `threadboard: ${message}\n`, code: 2 });
});

test('a journal reuses results in any order, but not of another command or an edited file', async () => {
  const cwd = folderWith({ a: '1', b: '2' });
  const output = async (word: string, input: string) =>
    (
      await exec(shell(`printf {} >> ran; echo ${word} $(cat {})`, '--journal', 'j', '-j', '1'), input, {
        cwd,
      })
    ).stdout;
  expect(await output('x', 'a\nb')).toBe('x 1\nx 2\n');
  writeFileSync(join(cwd, 'a'), '33');
  expect(await output('x', 'b\na')).toBe('x 2\nx 33\n');
  expect(await output('{#}', 'a\nb')).toBe('1 33\n2 2\n');
  expect(await output('{#}', 'b\na')).toBe('1 2\n2 33\n');
  expect(readFileSync(join(cwd, 'ran'), 'utf8')).toBe(['ab', 'a', 'ab', 'ba'].join(''));
});

test('a rerun with a journal runs only what failed, and prints all the output', async () => {
  const cwd = tempFolder();
  const args = shell(
    'echo {} >> ran; yes {} | head -n {}; [ {} != 2 -o -e mended ]',
    '--journal',
    'j',
    '-j',
    '1',
  );
  const again = (...flags: string[]) => exec([...flags, ...args], '1\n2\n50000', { cwd });
  expect((await again()).code).toBe(1);
  writeFileSync(join(cwd, 'mended'), '');
  expect(await again()).toMatchObject({ stdout: `1\n2\n2\n${'50000\n'.repeat(50_000)}`, code: 0 });
  expect(readFileSync(join(cwd, 'ran'), 'utf8')).toBe('1\n2\n50000\n2\n');

  expect((await again('--fresh')).code).toBe(0);
  expect(readdirSync(join(cwd, 'j.output')).length).toBe(1);
  rmSync(join(cwd, 'j.output'), { recursive: true });
  expect(await again()).toMatchObject({
    stdout: `1\n2\n2\n${'50000\n'.repeat(50_000)}`,
    stderr: expect.stringContaining('so its item runs again'),
    code: 0,
  });
});
