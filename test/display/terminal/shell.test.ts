import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { root, tempFolder } from '../../support/files.js';
import { inPty } from '../../support/terminal.js';

/** An interactive shell in a real pty, beside a `main.mjs` that has a board and runs `code`. */
async function shellWith(code: string) {
  const folder = tempFolder();
  writeFileSync(
    join(folder, 'main.mjs'),
    `import { existsSync, writeSync } from 'node:fs';
    import { setTimeout } from 'node:timers/promises';
    import { Board } from '${pathToFileURL(join(root, 'dist/index.js'))}';
    const board = new Board({ format: '{prefix} {value}' });
    const jobs = ['first', 'second', 'third'].map((prefix) => board.job({ prefix }));
    const tick = () => jobs.forEach((job) => job.tick());
    // A job in the background outlives its shell, so it also ends once its folder is gone.
    const told = (name) => existsSync(name) || !existsSync('main.mjs');
    ${code}`,
  );
  const terminal = inPty(['-c', 'cd "$1" && PS1="$ " exec bash --norc --noprofile -i', 'sh', folder], {
    command: 'sh',
    rows: 40,
    env: { HISTFILE: '', NODE: process.execPath },
  });
  /** Waits until the screen, with each number as N, is as given. */
  const becomes = (expected: unknown[]) =>
    terminal.passes((lines) => expect(lines.map((line) => line.replace(/ \d+$/, ' N'))).toEqual(expected));
  await becomes(['$']);
  return {
    ...terminal,
    becomes,
    type: (keys: string) => terminal.pty.write(keys),
    tell: (name: string) => writeFileSync(join(folder, name), ''),
  };
}

const RUN = '$NODE main.mjs';
const ROWS = ['first N', 'second N', 'third N'];
const TIMER_LOOP = `while (!told('end')) { tick(); await setTimeout(20); }`;
const SYNCHRONOUS_LOOP = `while (!told('end')) { tick(); Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 20); }`;

test('Enter and an unseen line each leave one stale row, and the live ones come right', async () => {
  const { type, tell, becomes } = await shellWith(`
    while (!told('write')) { tick(); await setTimeout(20); }
    writeSync(2, 'a line that the board does not see\\n');
    ${TIMER_LOOP}`);
  type(`${RUN}\r`);
  await becomes([`$ ${RUN}`, ...ROWS]);
  type('typed\r');
  await becomes([`$ ${RUN}`, 'first N', ...ROWS]);
  tell('write');
  await becomes([`$ ${RUN}`, 'first N', 'first N', ...ROWS]);
});

describe.each([
  ['a loop with timers', TIMER_LOOP],
  ['a synchronous loop', SYNCHRONOUS_LOOP],
])('in %s', (_name, loop) => {
  const STOPPED = [`$ ${RUN}`, ...ROWS, '^Z', expect.stringMatching(/Stopped/)];

  async function stopped() {
    const shell = await shellWith(loop);
    shell.type(`${RUN}\r`);
    await shell.becomes([`$ ${RUN}`, ...ROWS]);
    shell.type('\x1a');
    await shell.becomes([...STOPPED, '$']);
    // Long enough for the frame timer to be due before SIGCONT is heard.
    shell.type('sleep 0.3; echo mine\r');
    const screen = [...STOPPED, '$ sleep 0.3; echo mine', 'mine'];
    await shell.becomes([...screen, '$']);
    return { ...shell, screen };
  }

  test("after Ctrl-Z and fg the board starts anew below the shell's lines", async () => {
    const { type, tell, becomes, screen } = await stopped();
    type('fg\r');
    await becomes([...screen, '$ fg', RUN, ...ROWS]);
    tell('end');
    await becomes([...screen, '$ fg', RUN, ...ROWS, '$']);
  });

  test('after bg there are no rows until fg', async () => {
    const { type, becomes, screen } = await stopped();
    type('bg; sleep 0.5; fg\r');
    await becomes([...screen, '$ bg; sleep 0.5; fg', `[1]+ ${RUN} &`, RUN, ...ROWS]);
  });
});

test('a job that starts in the background prints its logs, and no rows', async () => {
  const { type, becomes } = await shellWith(`
    await setTimeout(300); console.log('a log'); ${TIMER_LOOP}`);
  type(`${RUN} & wait\r`);
  await becomes([`$ ${RUN} & wait`, '[1] N', 'a log']);
});

test('under `timeout` in a script, which may not draw, finished and running jobs get plain lines', async () => {
  const { type, tell, becomes } = await shellWith(`
    jobs[0].complete(); console.log('a log'); ${TIMER_LOOP}`);
  const command = "sh -c 'timeout 60 $NODE main.mjs; true'";
  type(`${command}\r`);
  await becomes([`$ ${command}`, 'first N', 'a log', 'second N', 'third N']);
  tell('end');
});

test('a child process that blocks the thread is not taken for a stop', async () => {
  const { type, becomes } = await shellWith(`
    const { execSync } = await import('node:child_process');
    for (let step = 0; step < 3; step++) { execSync('sleep 0.35'); tick(); }`);
  type(`${RUN}\r`);
  await becomes([`$ ${RUN}`, ...ROWS, '$']);
});

test("through tee the board is live until the program prints, and all the program's lines stay", async () => {
  const { type, tell, becomes } = await shellWith(`
    while (!told('print')) { tick(); await setTimeout(20); }
    for (const line of ['a', 'b', 'c']) { console.log(line); tick(); await setTimeout(150); }`);
  type(`${RUN} | tee log\r`);
  await becomes([`$ ${RUN} | tee log`, ...ROWS]);
  tell('print');
  await becomes([`$ ${RUN} | tee log`, 'a', 'b', 'c', ...ROWS, '$']);
});
