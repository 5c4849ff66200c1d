import { existsSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { ACT, CLI, parseLines, startThreadboard, threadboard, toJsonLines } from '../support/cli.js';
import { stage, TASKS } from '../support/pools.js';
import { run, until } from '../support/process.js';
import { inPty } from '../support/terminal.js';

const act = (items: unknown[], ...flags: string[]) =>
  threadboard([...ACT, ...flags], { input: toJsonLines(items) });

test('a shipped worker runs over arguments', async () => {
  expect(await threadboard(['run', 'primes', '0:10', '0:100000', '--mode', 'silent'])).toMatchObject({
    code: 0,
    stdout:
      '{"index":0,"item":"0:10","ok":true,"value":4}\n{"index":1,"item":"0:100000","ok":true,"value":9592}\n',
    stderr: '',
  });
});

test('it carries on past a failure, and exits with 1', async () => {
  const { code, stdout, stderr } = await act([{ end: 'throw' }, {}], '--retries', '1', '--batch-size', '2');
  const at = expect.stringMatching(/^\/.*\/tasks\.js:\d+:\d+$/);
  const error = {
    kind: 'threw',
    message: 'over quota',
    name: 'QuotaError',
    code: 'E_QUOTA',
    at,
    attempts: 2,
    cause: { message: 'too big', name: 'RangeError', code: null },
  };
  expect(parseLines(stdout)).toEqual([
    { index: 0, item: { end: 'throw' }, ok: false, error },
    { index: 1, item: {}, ok: true, value: 1 },
  ]);
  expect(stderr).toMatch(
    /^line 1 of standard input {2}over quota: too big {2}\[failure\]\ntotal {2}1 failed, 1 retried {2}100% {2}2\/2 .*\n {2}1 succeeded\n {2}1× over quota: too big \(tasks.js:\d+\)\n {5}line 1 of standard input\n$/,
  );
  expect(code).toBe(1);
});

test('--fail-fast stops at a failure without waiting for earlier items', async () => {
  const { trace, traced } = stage();
  const { code, stdout } = await act([{ end: 'listen' }, { end: 'throw' }, { trace }], '--fail-fast');
  expect(parseLines(stdout)).toMatchObject([{ index: 1, ok: false }]);
  expect([code, traced()]).toEqual([1, []]);
});

test('--timeout fails an endless item, and --unordered does not wait for it', async () => {
  const { stdout } = await act([{ end: 'spin' }, {}], '--timeout', '1000', '--unordered');
  expect(parseLines(stdout)).toMatchObject([{ index: 1 }, { index: 0, error: { kind: 'timeout' } }]);
});

test("a worker's own output goes to standard error", async () => {
  const { stdout, stderr } = await threadboard(['run', TASKS, '--name', 'chat', 'w']);
  expect(stdout).toBe('{"index":0,"item":"w","ok":true,"value":null}\n');
  expect(stderr).toContain('w out 39\nw err 39\n');
});

test('results that JSON lacks are written as documented', async () => {
  const { stdout } = await threadboard(['run', TASKS, '--name', 'exotic', 'x']);
  expect(parseLines(stdout)[0].value).toEqual({
    big: '12345678901234567890',
    bytes: 'aGk=',
    buffer: 'AAA=',
    nothing: null,
    numbers: ['NaN', '-Infinity'],
    date: '1970-01-01T00:00:00.000Z',
    map: [['a', [1]]],
    pattern: '/a/g',
    error: { name: 'TypeError', message: 'bad' },
    twice: [{}, {}],
    self: '[Circular]',
  });
});

test('--stats prints the shares and the slowest items', async () => {
  const { stderr } = await threadboard(['run', 'primes', '0:10', '-c', '1', '--stats', '--mode', 'silent']);
  expect(stderr).toMatch(
    /^1 completed, 0 failed, 0 retried in .*\nthread +items +busy\n +1 +1 .*\nslowest +index +item\n.* 0 +0:10\n$/,
  );
});

test('--mode json makes every line of standard error an event', async () => {
  const { stderr } = await threadboard(['run', TASKS, '--name', 'chat', 'w', '--mode', 'json', '--stats']);
  expect(parseLines(stderr)).toContainEqual(
    expect.objectContaining({ event: 'finish', kind: 'total', value: 1 }),
  );
});

test('in a terminal, results land above the board', async () => {
  const { ended, screen } = inPty([CLI, 'run', 'primes', '0:10', '0:100']);
  await ended;
  expect(await screen.lines()).toEqual([
    '{"index":0,"item":"0:10","ok":true,"value":4}',
    '{"index":1,"item":"0:100","ok":true,"value":25}',
    expect.stringMatching(/^✓ total +done +100% +2\/2/),
  ]);
});

test('results that reach the terminal through a pipe are not drawn over', async () => {
  const command = [process.execPath, CLI, 'run', 'primes', '0:10', '0:100'];
  const { ended, screen } = inPty(['-c', '"$@" | cat', 'sh', ...command], { command: 'sh' });
  await ended;
  expect((await screen.lines()).sort()).toEqual([
    expect.stringMatching(/^total {2}done {2}100% {2}2\/2/),
    '{"index":0,"item":"0:10","ok":true,"value":4}',
    '{"index":1,"item":"0:100","ok":true,"value":25}',
  ]);
});

describe('endings', () => {
  test('the first Ctrl-C lets tasks tidy up, prints what is finished, and says how to resume', async () => {
    const { folder, trace, traced } = stage();
    const { child, ended } = startThreadboard([...ACT, '--journal', `${folder}/journal`]);
    child.stdin?.write(toJsonLines([{ trace, end: 'listen' }, { value: 'done' }, { trace, end: 'poll' }]));
    await until(() => traced().length === 2);
    child.kill('SIGINT');
    const { code, stdout, stderr } = await ended;
    expect(code).toBe(130);
    expect(parseLines(stdout)).toMatchObject([{ index: 1, value: 'done' }]);
    expect(stderr).toContain('To resume, run the same command again.');
    expect(traced().slice(2).sort()).toEqual(['listen tidied', 'poll tidied']);
  });

  test('the second Ctrl-C ends it, even in a teardown that never would', async () => {
    const { child, output, ended } = startThreadboard(['run', 'test/fixtures/clingy.js', 'x']);
    await until(() => output.stderr.includes('started'));
    child.kill('SIGINT');
    await until(() => output.stderr.includes('tearing down'));
    child.kill('SIGINT');
    expect(await ended).toMatchObject({ code: 130, stderr: expect.stringContaining('add --journal FILE') });
  });

  test('| head ends an endless run quietly', async () => {
    const pipeline = 'yes 0:10 2>/dev/null | { "$@"; echo "status $?" >&2; } | head -1';
    expect(await run('sh', ['-c', pipeline, 'sh', process.execPath, CLI, 'run', 'primes'])).toMatchObject({
      stdout: '{"index":0,"item":"0:10","ok":true,"value":4}\n',
      stderr: 'status 0\n',
    });
  });

  test.runIf(existsSync('/dev/full'))('a full disk under standard output is an error', async () => {
    const command = [process.execPath, CLI, 'run', 'primes', '0:10', '--mode', 'silent'];
    expect(await run('sh', ['-c', '"$@" > /dev/full', 'sh', ...command])).toMatchObject({
      code: 2,
      stderr: expect.stringMatching(/^threadboard: Cannot write the results: ENOSPC.*\n$/),
    });
  });
});

describe('usage', () => {
  test.each([
    [['run'], "missing required argument 'worker'"],
    [['run', 'nope.js'], 'Cannot find the worker nope.js: it is neither a file nor one of checksum, primes'],
    [['run', 'primes', '-c', '0'], 'Expected `--concurrency` to be an integer of at least 1, got 0'],
    [['run', 'primes', '--retries', 'few'], "Expected `--retries` to be an integer of at least 0, got 'few'"],
    [['run', 'primes', '--colour'], "unknown option '--colour'"],
    [['run', 'primes', 'x', '-i', 'list'], 'Give the items as arguments or with --input, not both'],
    [['run', 'primes', '-i', 'nope.txt'], 'Cannot read nope.txt: there is no such file'],
    [['run', 'primes', '-i', 'test'], 'Cannot read test: it is a folder'],
    [['run', 'primes', '--redis', 'redis://127.0.0.1'], 'A cluster needs --queue NAME'],
    [['serve', 'primes', '--queue', 'q'], 'A cluster needs --redis URL, or THREADBOARD_REDIS_URL'],
    [['serve', 'primes', '--url=redis://:hunter2@127.0.0.1'], "unknown option '--url=redis://127.0.0.1'"],
    [
      ['bench', 'primes', '--levels', '1,x'],
      "Expected `--levels` to be an array of integers of at least 1, got [ 1, 'x' ]",
    ],
  ])('%j is one plain message and status 2', async (args, message) => {
    expect(await threadboard(args)).toMatchObject({
      code: 2,
      stdout: '',
      stderr: `threadboard: ${message}\n`,
    });
  });

  test('a worker that will not load is one plain message', async () => {
    const { code, stderr } = await threadboard(['run', TASKS, '--name', 'nope', 'x', '--mode', 'silent']);
    expect([code, stderr]).toEqual([
      2,
      expect.stringMatching(/^threadboard: Cannot load the worker .*"nope".*\n$/),
    ]);
  });

  test('with no items and a terminal for input, it says so instead of waiting', async () => {
    const { ended, screen } = inPty([CLI, 'run', 'primes'], { columns: 200 });
    expect(await ended).toMatchObject({ exitCode: 2 });
    expect(await screen.lines()).toEqual([expect.stringContaining('There are no items')]);
  });

  test('--help has examples, and --version the version', async () => {
    for (const command of [[], ['run'], ['bench'], ['serve']]) {
      expect(await threadboard([...command, '--help'])).toMatchObject({
        code: 0,
        stdout: expect.stringContaining('Examples:'),
      });
    }
    expect((await threadboard(['--version'])).stdout).toBe(
      `${JSON.parse(readFileSync('package.json', 'utf8')).version}\n`,
    );
  });
});

describe('bench', () => {
  const args = ['bench', 'primes', '--levels', '1,2', '--repeats', '1'];
  const input = '0:1000\n';

  test('prints a table with a chart, and no recommendation from a sample that is too small', async () => {
    expect((await threadboard(args, { input })).stdout.split('\n')).toEqual([
      expect.stringMatching(/^threads +time +fastest +slowest +items\/s +efficiency +speed-up$/),
      expect.stringMatching(/^ +1 .* 100% +1\.00x {2}━+$/),
      expect.stringMatching(/^ +2 .*x {2}━+$/),
      '',
      'No recommendation from this sample.',
      expect.stringContaining('Try at least 8 items'),
      expect.stringContaining('too short to time reliably'),
      expect.stringContaining('Try at least 3 repeats'),
      '',
    ]);
  });

  test('--json prints the result', async () => {
    const { stdout } = await threadboard([...args, '--json'], { input });
    expect(JSON.parse(stdout)).toMatchObject({
      rows: [{ concurrency: 1, speedup: 1 }, { concurrency: 2 }],
      recommended: expect.any(Number),
    });
  });

  test('a failing item gives status 1', async () => {
    expect(await threadboard([...args, 'x'])).toMatchObject({ code: 1, stdout: '' });
  });
});
