import fs from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import { Launcher } from '../../src/exec/launcher.js';
import { watchedFolder } from '../support/leftovers.js';
import { block, range, stage } from '../support/pools.js';
import { until } from '../support/process.js';

// Children are listed before their parents, as when process ids have wrapped around.
beforeEach(() => {
  const list = fs.readdirSync;
  const reversed = (path: string) => list(path).sort((a, b) => Number(b) - Number(a));
  const spy = vi.spyOn(fs, 'readdirSync').mockImplementation(reversed as typeof list);
  syncBuiltinESMExports();
  return () => {
    spy.mockRestore();
    syncBuiltinESMExports();
  };
});

function launch(script: string) {
  const launcher = new Launcher();
  onTestFinished(() => launcher.close());
  const controller = new AbortController();
  const chunks: Buffer[] = [];
  const read = (chunk: Buffer) => void chunks.push(chunk);
  const running = launcher.run({ words: ['sh', '-c', script] }, [read, read], controller.signal);
  return { abort: () => controller.abort(), printed: running.then(() => chunks.join('')) };
}

/** Holds this thread for `ms` after each signal, as a busy system may, and lists those that were sent. */
function slowSignals(ms: number) {
  const kill = process.kill.bind(process);
  const spy = vi.spyOn(process, 'kill').mockImplementation((...args) => {
    kill(...args);
    block(ms);
    return true;
  });
  onTestFinished(() => spy.mockRestore());
  return () => spy.mock.calls.map(([, signal]) => signal);
}

test('a shell is signalled before its child, so that it does not go on to its next command', async () => {
  const { sleep, sleepers } = watchedFolder();
  const { abort, printed } = launch(`${sleep} 600; echo went on`);
  await until(() => sleepers().length === 1);
  slowSignals(100);
  abort();
  expect(await printed).toBe('');
});

test('the last output of an ended command is read, however busy this thread was', async () => {
  const { sleep, left, sleepers } = watchedFolder();
  const { gate, open } = stage();
  const { abort, printed } = launch(`until [ -e ${gate} ]; do ${sleep} 0.02; done; echo last`);
  await until(() => sleepers().length > 0);
  setImmediate(() => {
    open();
    while (left().length > 0) block(2);
    abort();
  });
  setImmediate(block, 200);
  expect(await printed).toBe('last\n');
});

test('the time until KILL includes that spent on looking for the processes', async () => {
  const { sleep, sleepers } = watchedFolder();
  const { abort, printed } = launch(`trap '' TERM; exec ${sleep} 600`);
  await until(() => sleepers().length === 1);
  const signals = slowSignals(500);
  abort();
  await printed;
  expect(signals().indexOf('SIGKILL')).toBeOneOf([2, 3, 4, 5, 6]);
});

test.runIf(process.platform === 'linux')(
  'commands that end together share their lists of processes',
  async () => {
    const { sleep, sleepers } = watchedFolder();
    const launcher = new Launcher();
    onTestFinished(() => launcher.close());
    const controller = new AbortController();
    const readers = [() => undefined, () => undefined];
    const running = range(10).map(() => launcher.run({ words: [sleep, '600'] }, readers, controller.signal));
    await until(() => sleepers().length === 10);
    vi.mocked(fs.readdirSync).mockClear();
    controller.abort();
    await Promise.all(running);
    // Each command needs two lists: one to signal it, and one to see that it has gone.
    expect(vi.mocked(fs.readdirSync).mock.calls.length).toBeOneOf(range(20).slice(2));
  },
);
