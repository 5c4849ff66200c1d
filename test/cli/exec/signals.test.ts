import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, parseLines, startThreadboard } from '../../support/cli.js';
import { watchedFolder } from '../../support/leftovers.js';
import { until } from '../../support/process.js';
import { inPty } from '../../support/terminal.js';

function startExec(script: (sleep: string) => string, flags: string[], watched = watchedFolder()) {
  const { folder, sleep } = watched;
  const args = ['exec', '-j', '2', ...flags, '--shell', '--', script(sleep)];
  return { ...watched, ...startThreadboard(args, { cwd: folder, input: 'a\nb', env: { TMPDIR: folder } }) };
}

/** A child, one that ignores TERM, and an orphan in a session of its own. */
const tree = (sleep: string) => {
  const orphan = `child_process.spawn("${sleep}", ["600"], { detached: true, stdio: "ignore" }).unref()`;
  return `echo began {}; "${process.execPath}" -e '${orphan}'; (trap '' TERM; ${sleep} 600) & ${sleep} 600`;
};

test('a timeout ends the whole tree, and keeps what it had printed', async () => {
  const { ended, left } = startExec(tree, ['--timeout', '3s', '--json']);
  const { stdout, code } = await ended;
  expect(parseLines(stdout).map(({ error }) => error)).toMatchObject([
    { kind: 'timeout', signal: 'SIGTERM', stdout: 'began a\n' },
    { kind: 'timeout', signal: 'SIGTERM', stdout: 'began b\n' },
  ]);
  expect([code, left()]).toEqual([1, []]);
});

test('a command that exits with 0 on TERM has still timed out', async () => {
  const script = (sleep) => `trap 'echo tidied {}; exit 0' TERM; ${sleep} 600 & wait`;
  const { ended, left } = startExec(script, ['--timeout', '1s']);
  expect(await ended).toMatchObject({ stdout: 'tidied a\ntidied b\n', code: 1 });
  expect(left()).toEqual([]);
});

test('no retry starts beside a command that is slow to end', async () => {
  const script = (sleep) =>
    `[ -e {} ] && { kill -0 $(cat {}) || echo alone; exit; }; echo $$ > {}; trap '' TERM; exec ${sleep} 600`;
  const { ended, left } = startExec(script, ['--timeout', '3s', '--retries', '1']);
  expect(await ended).toMatchObject({ stdout: 'alone\nalone\n', code: 0 });
  expect(left()).toEqual([]);
});

test('Ctrl-C ends every tree, and records none as done', async () => {
  const script = (sleep) => `[ -e again ] && exec echo ran {}; trap 'exit 0' TERM INT; ${tree(sleep)} & wait`;
  const first = startExec(script, ['--journal', 'j']);
  await until(() => first.sleepers().length === 6);
  first.child.kill('SIGINT');
  expect(await first.ended).toMatchObject({ stdout: '', code: 130 });
  expect(first.left()).toEqual([]);

  writeFileSync(join(first.folder, 'again'), '');
  const second = startExec(script, ['--journal', 'j'], first);
  expect(await second.ended).toMatchObject({ stdout: 'ran a\nran b\n', code: 0 });
});

test('a second Ctrl-C kills them at once', async () => {
  const { child, output, ended, sleepers, left } = startExec(tree, []);
  await until(() => sleepers().length === 6);
  child.kill('SIGINT');
  await until(() => output.stderr.includes('Interrupted'));
  child.kill('SIGINT');
  expect((await ended).code).toBe(130);
  await until(() => left().length === 0);
});

test('--fail-fast ends the others', async () => {
  const script = (sleep) =>
    `[ {} = a ] && touch up && exec ${sleep} 600; until [ -e up ]; do sleep 0.02; done; false`;
  const { ended, left } = startExec(script, ['--fail-fast']);
  expect([(await ended).code, left()]).toEqual([1, []]);
});

test.each(['SIGKILL', 'SIGHUP', 'SIGTERM'] as const)('%s leaves no command and no file', async (signal) => {
  // `timeout` starts a process group of its own.
  const wrapper = process.platform === 'linux' ? 'timeout 600' : '';
  const script = (sleep) =>
    `yes {} | head -c 99999; (trap '' TERM; ${sleep} 600) & ${wrapper} ${sleep} 600; :`;
  const { child, folder, sleepers, left } = startExec(script, []);
  await until(() => sleepers().length === 4);
  child.kill(signal);
  await until(() => left().length === 0);
  expect(readdirSync(folder)).toEqual(['sleep']);
});

test('SIGHUP lets commands clean up, as SIGTERM does, even when it comes twice', async () => {
  const script = (sleep) => `trap 'sleep 0.3; touch {}; exit' TERM; ${sleep} 600 & wait`;
  const { child, output, ended, folder, sleepers } = startExec(script, []);
  await until(() => sleepers().length === 2);
  child.kill('SIGHUP');
  await until(() => output.stderr.includes('Terminated'));
  child.kill('SIGHUP');
  expect((await ended).code).toBe(129);
  expect(readdirSync(folder)).toEqual(['a', 'b', 'sleep']);
});

test('Ctrl-Z stops the commands, and fg continues them', async () => {
  const { sleep, sleepers, left } = watchedFolder();
  const { pty, shows } = inPty(['-i'], { command: 'sh' });
  const states = () => sleepers().map(({ state }) => state === 'T');
  pty.write(`echo 600 | "${process.execPath}" "${CLI}" exec -- ${sleep}\r`);
  await shows(/1 running/);
  await until(() => `${states()}` === 'false');
  pty.write('\x1a');
  await until(() => `${states()}` === 'true');
  await shows(/Stopped|Suspended/);
  pty.write('fg\r');
  await until(() => `${states()}` === 'false');
  pty.write('\x03');
  await until(() => left().length === 0);
});
