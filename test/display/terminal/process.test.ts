import { readFileSync } from 'node:fs';
import { constants } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { describe, expect, test } from 'vitest';
import { fixture, folderWith, root, tempFolder } from '../../support/files.js';
import { node, run, script } from '../../support/process.js';
import { inPty } from '../../support/terminal.js';

/** A program with a board whose one row is on the screen. */
const withRow = (code: string) =>
  script(`
    import { Board, map } from 'threadboard';
    const board = new Board();
    for (const _ of board.track([1], { prefix: 'row', format: '{prefix}' })) { ${code} }`);

const TASKS = JSON.stringify(fixture('tasks.js'));

test('a batch shows a row for each thread, ends on its total, and the process exits by itself', async () => {
  const terminal = inPty(
    script(`
      import { map } from 'threadboard';
      const gate = new Int32Array(new SharedArrayBuffer(4));
      process.once('SIGUSR2', () => Atomics.store(gate, 0, 1));
      const counts = await map(${JSON.stringify(fixture('gated-primes.js'))}, [[0, 50000], [50000, 100000]],
        { concurrency: 2, workerData: gate, keep: 'failed' });
      console.log(counts[0] + counts[1]);`),
    { columns: 100 },
  );
  await terminal.passes((lines) =>
    expect(lines.map((line) => line.slice(2)).sort()).toEqual([
      expect.stringMatching(/^ +0\/2 · 2 running · /),
      expect.stringMatching(/^0:50000 {7}49999 is prime {2}━+ 100% {2}50000\/50000 /),
      expect.stringMatching(/^50000:100000 {2}99991 is prime {2}━+ 100% {2}50000\/50000 /),
      expect.stringMatching(/^total {2}━+╸ {2}99%$/),
    ]),
  );
  terminal.pty.kill('SIGUSR2');
  expect(await terminal.ended).toMatchObject({ exitCode: 0 });
  expect(await terminal.screen.lines()).toEqual([
    expect.stringMatching(/^✓ total {2}done {2}100% {2}2\/2 /),
    '9592',
  ]);
});

test('only the main thread loads chalk before it draws, because a thread may be terminated meanwhile', async () => {
  const probe = `
    import { createRequire } from 'node:module';
    import { Board } from '${pathToFileURL(join(root, 'dist/index.js'))}';
    new Board({ mode: 'plain' });
    await new Promise(setImmediate);
    console.log(Object.keys(createRequire(import.meta.url).cache).some((file) => file.includes('chalk')));`;
  const main = `${probe}
    import { Worker } from 'node:worker_threads';
    new Worker('./probe.mjs');`;
  const cwd = folderWith({ 'probe.mjs': probe, 'main.mjs': main });
  expect((await node(['main.mjs'], { cwd })).stdout).toBe('true\nfalse\n');
});

test.each(['string-width', 'chalk'])(
  'rows can be drawn while the program is importing %s itself',
  async (name) => {
    const program = script(`
    import { Board } from 'threadboard';
    let loading = true;
    import('${name}').then(() => { loading = false; });
    while (loading) {
      await new Promise(setImmediate);
      const board = new Board();
      board.job({ prefix: '日本' }).complete('success');
      board.stop();
    }`);
    const { code, stderr } = await node(program);
    expect([code, stderr]).toEqual([0, expect.stringMatching(/^(日本\n)+$/)]);
  },
);

describe('logs', () => {
  const chatter = script(`
    import { map } from 'threadboard';
    import { chat } from ${TASKS};
    await Promise.all([map(${TASKS}, ['w1', 'w2', 'w3', 'w4'], { name: 'chat', concurrency: 4, keep: 'failed' }), chat('main')]);`);
  const speakers = ['main', 'w1', 'w2', 'w3', 'w4'];
  const said = (speaker: string, streams: string[]) =>
    Array.from({ length: 40 }, (_, line) => streams.map((stream) => `${speaker} ${stream} ${line}`)).flat();
  const linesOf = (lines: string[], speaker: string) => lines.filter((line) => line.startsWith(speaker));

  test("each thread's lines land above the board, whole, once and in order", async () => {
    const { ended, screen } = inPty(chatter);
    await ended;
    const lines = await screen.lines();
    for (const speaker of speakers) expect(linesOf(lines, speaker)).toEqual(said(speaker, ['out', 'err']));
    expect(lines.filter((line) => !/^(main|w\d) (out|err) \d+$/.test(line))).toEqual([
      expect.stringMatching(/^✓ total +done/),
    ]);
  });

  test.each(['undefined', 'processes()'])(
    "a worker's text has colour only on a terminal, with the engine %s",
    async (engine) => {
      const program = script(
        `import { map, processes } from 'threadboard';
      await map(${TASKS}, [1], { name: 'inColor', engine: ${engine}, board: { mode: 'silent' } });`,
      );
      const { ended, screen } = inPty(program);
      await ended;
      expect(await screen.lines()).toEqual(['{ count: 1 }', 'red text', 'last']);
      expect(await screen.cellsFrom(-3)).toEqual(expect.arrayContaining(['0,9 1 yellow', '1,0 r red']));
      expect(await node(program)).toMatchObject({ stdout: '{ count: 1 }\n', stderr: 'red text\nlast\n' });
    },
  );

  test('in JSON, each log of a task names its index', async () => {
    const { stderr } = await node(
      script(`import { map } from 'threadboard';
        await map(${TASKS}, ['a', 'b'], { name: 'logBothWays', batchSize: 2, board: { mode: 'json' } });`),
    );
    const events = stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    const logs = events.filter(({ event }) => event === 'log').map(({ text, index }) => `${index}: ${text}`);
    expect(logs.sort()).toEqual(['0: error a', '0: log a', '1: error b', '1: log b']);
  });

  test('each line keeps to its own stream', async () => {
    const { stdout, stderr } = await node(chatter);
    for (const speaker of speakers) {
      expect(linesOf(stdout.split('\n'), speaker)).toEqual(said(speaker, ['out']));
      expect(linesOf(stderr.split('\n'), speaker)).toEqual(said(speaker, ['err']));
    }
  });

  test.each(['board.stop()', 'process.exit(3)', 'throw new Error("boom")'])(
    'a log just before %s is there once',
    async (end) => {
      const { ended, screen } = inPty(withRow(`board.log('last log'); console.log('last line'); ${end}`));
      await ended;
      expect((await screen.lines()).slice(0, 3)).toEqual(['last log', 'last line', 'row']);
    },
  );

  test("a busy worker's lines and summary show before it ends", async () => {
    const { showsOnly } = inPty(
      script(`import { map } from 'threadboard'; await map(${TASKS}, ['item'], { name: 'speakThenSpin' });`),
    );
    await showsOnly([
      'a',
      'b',
      'c',
      expect.stringMatching(/^. item +computing/),
      expect.stringMatching(/^ +total /),
      expect.stringMatching(/1 running/),
    ]);
  });
});

describe('redirection', () => {
  test("with stdout in a file, the board shows and the file holds only the app's bytes", async () => {
    const file = join(tempFolder(), 'out.json');
    const program = withRow(`process.stdout.write('{"a":'); board.log('log'); board.logStdout('1}');`);
    const { ended, screen } = inPty(['-c', `"$@" > '${file}'`, 'sh', process.execPath, ...program], {
      command: 'sh',
    });
    await ended;
    expect(await screen.lines()).toEqual(['log', 'row']);
    expect(readFileSync(file, 'utf8')).toBe('{"a":1}\n');
  });

  test('a closed pipe does not crash the program', async () => {
    const program = withRow(
      `for (let n = 0; n < 50000; n++) { board.log('line', n); await new Promise(setImmediate); }`,
    );
    const { stdout, stderr } = await run('sh', [
      '-c',
      '{ "$@" 2>&1; echo "status $?" >&2; } | head -1',
      'sh',
      process.execPath,
      ...program,
    ]);
    expect([stdout, stderr]).toEqual(['line 0\n', 'status 0\n']);
  });

  test('a pty of 0 by 0 gets an 80 by 24 board', async () => {
    const program = withRow(
      `for (let n = 0; n < 99; n++) board.job({ prefix: 'x'.repeat(99), format: '{prefix}' }); setInterval(() => {}, 1e6); await 0;`,
    );
    const { passes } = inPty(['-c', 'stty rows 0 cols 0; exec "$@"', 'sh', process.execPath, ...program], {
      command: 'sh',
    });
    await passes((lines) =>
      expect(lines.slice(-23)).toEqual([...Array(22).fill('x'.repeat(80)), '+77 more']),
    );
  });
});

describe('endings', () => {
  test.each(['SIGINT', 'SIGTERM', 'SIGKILL'] as const)(
    '%s ends a synchronous loop and leaves a working terminal',
    async (signal) => {
      const { pty, ended, screen, shows } = inPty(withRow('for (;;);'));
      await shows(/^row/);
      pty.kill(signal);
      expect(await ended).toMatchObject({ signal: constants.signals[signal] });
      screen.write('$ prompt');
      expect(await screen.lines()).toEqual(['row', '$ prompt']);
      expect(await screen.modes()).toEqual({ cursorVisible: true, wrapping: true, synchronized: false });
    },
  );

  test("the app's own handler still runs", async () => {
    const code = `process.on('SIGINT', () => { console.log('handled'); process.exit(7); });
      console.log('ready'); await new Promise((resolve) => setTimeout(resolve, 1e6));`;
    const { pty, ended, screen, shows } = inPty(withRow(code));
    await shows(/^ready/);
    pty.kill('SIGINT');
    expect(await ended).toMatchObject({ exitCode: 7 });
    expect(await screen.lines()).toEqual(['ready', 'handled', 'row']);
  });

  test('an uncaught error has a readable stack trace below the board', async () => {
    const { ended, screen } = inPty(
      withRow(`await new Promise(() => setTimeout(() => { throw new Error('boom'); }));`),
      { columns: 300 },
    );
    expect(await ended).toMatchObject({ exitCode: 1 });
    const lines = await screen.lines();
    expect(lines[0]).toBe('row');
    expect(lines[lines.indexOf('Error: boom') + 1]).toMatch(/^ {4}at /);
  });
});

describe('password', () => {
  const ask = withRow(`console.log(JSON.stringify(await board.password()));`);

  test('it echoes nothing, and takes backspace and paste while the board is live', async () => {
    const { pty, ended, screen, showsOnly } = inPty(ask);
    await showsOnly(['row', 'password:']);
    pty.write('sex\x7fc\x1b[200~ret 日🙂\x1b[201~\x7f\r');
    expect(await ended).toMatchObject({ exitCode: 0 });
    expect(await screen.lines()).toEqual(['password:', '"secret 日"', 'row']);
  });

  test('Ctrl-C interrupts the program', async () => {
    const { pty, ended, shows } = inPty(ask);
    await shows(/^password:/);
    pty.write('abc\x03');
    expect(await ended).toMatchObject({ signal: constants.signals.SIGINT });
  });

  test('without a terminal it rejects', async () => {
    expect((await node(ask)).stderr).toContain('Cannot ask for a password: standard input is not a terminal');
  });
});
