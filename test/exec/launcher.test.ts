import { execFileSync } from 'node:child_process';
import { readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Launcher } from '../../src/exec/launcher.js';
import { hasWaiters } from '../../src/exec/waiter.js';
import { tempFolder } from '../support/files.js';
import { watchedFolder } from '../support/leftovers.js';
import { until } from '../support/process.js';

describe.each([
  ['with waiters', {}],
  ['where Perl is missing', { usesWaiters: false }],
])('%s', (_, options) => {
  function open() {
    const launcher = new Launcher(options);
    onTestFinished(() => launcher.close());
    return async (
      words: string[],
      { variables = {}, input = undefined, signal = new AbortController().signal } = {},
    ) => {
      const chunks: Buffer[][] = [[], []];
      const readers = chunks.map((list) => (chunk: Buffer) => void list.push(chunk));
      const status = await launcher.run({ words, variables }, readers, signal, input);
      const [stdout, stderr] = chunks.map((list) => Buffer.concat(list).toString('latin1'));
      return { ...status, stdout, stderr };
    };
  }

  test('an exit status is told from a signal, and from a failure to start', async () => {
    const run = open();
    expect(await run(['sh', '-c', 'echo a; echo b >/dev/stderr; exit 141'])).toEqual({
      exitCode: 141,
      signal: null,
      stdout: 'a\n',
      stderr: 'b\n',
    });
    expect(await run(['sh', '-c', 'kill -PIPE $$'])).toMatchObject({ exitCode: null, signal: 'SIGPIPE' });
    await expect(run(['no-such'])).rejects.toMatchObject({ code: 'ENOENT' });
    await expect(run([tempFolder()])).rejects.toMatchObject({ code: 'EACCES' });
    expect(await run(['sh', '-c', 'kill 0'])).toMatchObject({ signal: 'SIGTERM' });
    expect(await run(['true'])).toMatchObject({ exitCode: 0 });
  });

  test('arguments and variables arrive byte for byte, even if they are not UTF-8', async () => {
    const run = open();
    const words = ['sh', '-c', 'printf "[%s]" "$@" "$V"', 'sh', '', "é'\n", 'a\udce9\n', '', '\x7f41'];
    expect((await run(words, { variables: { V: '\udcff' } })).stdout).toBe(
      "[][\xc3\xa9'\n][a\xe9\n][][\x7f41][\xff]",
    );
  });

  test.runIf(process.platform === 'linux')(
    'a command inherits the environment, and nothing else',
    async () => {
      vi.stubEnv('PERL5OPT', '-Mno::such');
      vi.stubEnv('BASH_FUNC_f%%', '() { :\n}');
      const run = open();
      await run(['true'], { variables: { EARLIER: '1' } });
      const lines = (await run(['env', '-0'])).stdout
        .split('\0')
        .filter((line) => !/^(THREADBOARD_TREE=|$)/.test(line));
      const expected = Object.entries(process.env).map(([name, value]) =>
        Buffer.from(`${name}=${value}`).toString('latin1'),
      );
      expect(lines.sort()).toEqual(expected.filter((line) => !line.startsWith('THREADBOARD_TREE=')).sort());
      expect((await run(['ls', '/proc/self/fd'])).stdout).toBe(`${execFileSync('ls', ['/proc/self/fd'])}`);
      expect((await run(['grep', '^Sig[BI]', '/proc/self/status'])).stdout).toMatch(/^(Sig...:\s0+\n){2}$/);
    },
  );

  test('output is whole, even if it fills the pipe or outlasts the command', async () => {
    const run = open();
    for (const size of [1, 65_535, 65_536, 65_537, 1]) {
      expect((await run(['head', '-c', `${size}`, '/dev/zero'])).stdout.length).toBe(size);
    }
    expect((await run(['sh', '-c', 'echo a; (sleep 0.2; echo b) &'])).stdout).toBe('a\nb\n');
  });

  test('input can be read in part, or by name', async () => {
    const [run, input] = [open(), Buffer.alloc(1e6, 'a')];
    expect(await run(['head', '-c', '2'], { input })).toMatchObject({ exitCode: 0, stdout: 'aa' });
    expect((await run(['cat', '/dev/stdin'], { input })).stdout.length).toBe(1e6);
    expect((await run(['cat'])).stdout).toBe('');
  });

  test('output is whole after a cleaner has emptied the temporary folder', async () => {
    const folder = tempFolder();
    vi.stubEnv('TMPDIR', folder);
    const run = open();
    await run(['true']);
    const scratch = join(folder, readdirSync(folder)[0]);
    for (const name of readdirSync(scratch)) rmSync(join(scratch, name));
    expect(await run(['sh', '-c', 'echo a >/dev/stdout'])).toMatchObject({ exitCode: 0, stdout: 'a\n' });
    rmSync(scratch, { recursive: true });
    expect(await run(['echo', 'b'])).toMatchObject({ exitCode: 0, stdout: 'b\n' });
  });

  test('an abort ends only its own command, not what an earlier one left in the background', async () => {
    const [run, { folder, sleep, sleepers }] = [open(), watchedFolder()];
    await run(['sh', '-c', `${sleep} 600 >/dev/null 2>&1 & echo $! > ${folder}/pid`]);
    const controller = new AbortController();
    const running = run(['sh', '-c', `(env -i ${sleep} 600 &); ${sleep} 600`], { signal: controller.signal });
    await until(() => sleepers().length === 3);
    controller.abort();
    expect(await running).toMatchObject({ signal: 'SIGTERM' });
    expect(sleepers().map(({ pid }) => pid)).toEqual([Number(readFileSync(join(folder, 'pid'), 'utf8'))]);
  });
});

describe.runIf(hasWaiters())('under a waiter', () => {
  function open() {
    const launcher = new Launcher();
    onTestFinished(() => launcher.close());
    const readers = [() => undefined, () => undefined];
    return (...words: string[]) => launcher.run({ words }, readers, new AbortController().signal);
  }

  test('a command leads its process group, and may call setpgrp', async () => {
    const run = open();
    expect(await run('perl', '-e', 'getpgrp == $$ and setpgrp or die')).toMatchObject({ exitCode: 0 });
  });

  test('a real-time signal is no success', async () => {
    expect(await open()('sh', '-c', 'kill -40 $$')).toEqual({ exitCode: null, signal: 'SIG40' });
  });

  test('a command whose waiter is killed is ended, and the next one runs', async () => {
    const [run, { sleep, sleepers }] = [open(), watchedFolder()];
    expect(await run('sh', '-c', `kill -9 $PPID; exec ${sleep} 600`)).toMatchObject({ signal: 'SIGKILL' });
    expect(sleepers()).toEqual([]);
    expect(await run('sh', '-c', 'exit 3')).toMatchObject({ exitCode: 3 });
  });
});
