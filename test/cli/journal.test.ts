import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { ACT, CLI, parseLines, startThreadboard, threadboard, toJsonLines } from '../support/cli.js';
import { range, stage } from '../support/pools.js';
import { run, until } from '../support/process.js';

function staged() {
  const staging = stage();
  const journal = join(staging.folder, 'run.journal');
  return { ...staging, journal, args: [...ACT, '--journal', journal, '--mode', 'silent'] };
}

test('after each of many kill -9s, only the work in flight is repeated', async () => {
  const { args, trace, traced } = staged();
  const input = toJsonLines(range(300).map(() => ({ trace, ms: 3 })));
  const kills = 8;
  for (let kill = 1; kill <= kills; kill++) {
    const { child, ended } = startThreadboard([...args, '--batch-size', '1'], { input });
    await until(() => traced().length >= kill * 25);
    child.kill('SIGKILL');
    const printed = parseLines((await ended).stdout).length;
    writeFileSync(trace, `printed ${printed}\n`, { flag: 'a' });
  }
  const { code, stdout } = await threadboard(args, { input });
  expect([code, parseLines(stdout).map(({ value }) => value)]).toEqual([0, range(300)]);

  let printed = 0;
  for (const line of traced()) {
    if (line.startsWith('printed')) printed = Number(line.split(' ')[1]);
    else expect(Number(line)).toBeGreaterThanOrEqual(printed);
  }
  expect(traced().length - kills).toBeLessThanOrEqual(300 + kills * 2);
});

test('a journal cut at every byte gives the same output', { timeout: 180_000 }, async () => {
  const { folder } = stage();
  const primes = (journal: string) =>
    threadboard(['run', 'primes', '0:10', '--journal', journal, '--mode', 'silent']);
  const expected = await primes(join(folder, 'whole'));
  const whole = readFileSync(join(folder, 'whole'));
  const lengths = range(whole.length + 1).values();
  const cutAndRun = async () => {
    for (const length of lengths) {
      const file = join(folder, `cut-${length}`);
      writeFileSync(file, whole.subarray(0, length));
      expect(await primes(file)).toEqual(expected);
      expect(readFileSync(file)).toEqual(whole);
    }
  };
  await Promise.all([cutAndRun(), cutAndRun()]);
});

test.each([
  ['is no journal', () => 'my notes\n', 'it is not a threadboard journal'],
  [
    'is newer',
    () => 'threadboard-journal 2 {}\n',
    'it has format version 2, and this release of threadboard reads up to 1',
  ],
  [
    "is another worker's",
    () => 'threadboard-journal 1 {"worker":"other.js","name":"default"}\n',
    'it belongs to the worker other.js, not ',
  ],
  ['is damaged', (text: string) => text.replace('first', 'f1rst'), 'it is damaged at byte '],
])('a file that %s is refused by name and left untouched', async (_kind, change, reason) => {
  const { args, journal } = staged();
  const input = toJsonLines([{ value: 'first' }, { ms: 200 }]);
  await threadboard([...args, '-c', '1'], { input });
  const content = change(readFileSync(journal, 'latin1'));
  writeFileSync(journal, content, 'latin1');
  const stderr = expect.stringContaining(`threadboard: Cannot use the journal ${journal}: ${reason}`);
  expect(await threadboard(args, { input })).toMatchObject({ code: 2, stdout: '', stderr });
  expect(readFileSync(journal, 'latin1')).toBe(content);
});

test('a journal in use by a live process is refused', async () => {
  const { args, journal, trace, traced, gate, open } = staged();
  const input = toJsonLines([{ trace, gate }]);
  const first = startThreadboard(args, { input });
  await until(() => traced().length === 1);
  expect(await threadboard(args, { input })).toMatchObject({
    code: 2,
    stderr: `threadboard: Cannot use the journal ${journal}: it is in use by process ${first.child.pid}\n`,
  });
  open();
  expect(await first.ended).toMatchObject({ code: 0 });
});

test('a journal that cannot grow stops the run, and resumes once it can', async () => {
  const { args, journal } = staged();
  const input = toJsonLines(range(200).map(() => ({ value: 'x'.repeat(100) })));
  const limited = await run('sh', ['-c', 'ulimit -f 8; exec "$@"', 'sh', process.execPath, CLI, ...args], {
    input,
  });
  expect(limited).toMatchObject({
    code: 2,
    stderr: `threadboard: Cannot write to the journal ${journal}: EFBIG: file too large, write\n`,
  });
  const resumed = await threadboard(args, { input });
  expect([resumed.code, parseLines(resumed.stdout).length]).toEqual([0, 200]);
});
