import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { MessageChannel } from 'node:worker_threads';
import { move } from 'piscina';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { ThreadTransport } from '../../src/engines/threads/transport.js';
import { map, Pool } from '../../src/index.js';
import { tempFolder } from '../support/files.js';
import { plainBoard, poolOf, range, rejection, stage, TASKS } from '../support/pools.js';
import { node, script, start, until } from '../support/process.js';

function workerOf(source: string) {
  const file = join(tempFolder(), 'worker.mjs');
  writeFileSync(file, source);
  return file;
}

describe('copying', () => {
  test('a call takes its item as it is when the call is made', async () => {
    const pool = poolOf('echo');
    const item = { n: 0 };
    const calls = range(50).map((n) => pool.run(Object.assign(item, { n })));
    expect(await Promise.all(calls)).toEqual(range(50).map((n) => ({ n })));
  });

  test('a retry gets the item as it was, whatever the first attempt did to it', async () => {
    const worker = workerOf(
      `export default (bytes, job) => { if (bytes[0]++, job.attempt === 1) throw 0; return bytes[0]; }`,
    );
    const options = { retries: 1, board: plainBoard().board };
    expect(await map(worker, [Buffer.alloc(100_000)], options)).toEqual([1]);
  });

  test('shared memory stays shared', async () => {
    const shared = new Uint8Array(new SharedArrayBuffer(2));
    await poolOf('change').map([shared, { bytes: Buffer.from(shared.buffer, 1) }]);
    expect([...shared]).toEqual([1, 1]);
  });

  test('workerData keeps its Buffers, and is the same for every thread', async () => {
    const worker = workerOf(`let data; export const setup = (given) => { data = given; };
      export default () => [data.n, data.plain.constructor.name, data.keys.get('a').toString()];`);
    const workerData = { n: 1, plain: new Uint8Array(1), keys: new Map([['a', Buffer.from('hi')]]) };
    await using pool = new Pool(worker, { workerData, maxItemsPerThread: 1, board: plainBoard().board });
    expect(await pool.run(0)).toEqual([1, 'Uint8Array', 'hi']);
    workerData.n = 2;
    expect(await pool.run(0)).toEqual([1, 'Uint8Array', 'hi']);
  });
});

describe('moving', () => {
  test('job.transfer takes the bytes from the worker', async () => {
    const results = await poolOf('giveAway', { concurrency: 1 }).map([0, 0], { batchSize: 2 });
    expect(results).toEqual([undefined, 0].map((left) => ({ left, kept: new Uint8Array(8) })));
  });

  test('`transfer` takes the bytes from each item of a batch', async () => {
    const items = range(9).map((n) => ({ bytes: Uint8Array.of(n) }));
    const results = await poolOf('echo').map(items, { transfer: ({ bytes }) => [bytes.buffer] });
    expect(results).toEqual(range(9).map((n) => ({ bytes: Uint8Array.of(n) })));
    expect(items.map(({ bytes }) => bytes.length)).toEqual(range(9).fill(0));
  });

  test('an item may be given to Piscina.move, and a port may move', async () => {
    const bytes = Uint8Array.of(1);
    expect(await poolOf('echo').run(move(bytes))).toEqual(Uint8Array.of(1));
    expect(bytes.length).toBe(0);
    const { port1 } = new MessageChannel();
    expect(await poolOf('kindOf').run(port1, { transfer: [port1] })).toBe('MessagePort');
  });

  test('a small Buffer does not take its neighbours with it', async () => {
    const [bytes, neighbour] = [Buffer.from('mine'), Buffer.from('theirs')];
    expect(await poolOf('echo').run(bytes, { transfer: [bytes.buffer] })).toEqual(Buffer.from('mine'));
    expect(`${neighbour}`).toBe('theirs');
  });

  test('what cannot move fails its own item', async () => {
    const worker = workerOf(`export default (n, job) => { if (n === 1) job.transfer({}); return n; }`);
    const options = { batchSize: 3, stopOnError: false, board: plainBoard().board };
    const { errors, results } = await rejection(map(worker, [0, 1, 2], options));
    expect([errors.map(({ kind }) => kind), results]).toEqual([['uncloneable'], [0, undefined, 2]]);
  });
});

describe('name', () => {
  test('picks the export for one call or batch', async () => {
    const pool = poolOf('default');
    const calls = [
      pool.run(2),
      pool.run(2, { name: 'echo' }),
      pool.map([2], { name: 'kindOf' }),
      pool.run(2),
    ];
    expect(await Promise.all(calls)).toEqual([4, 2, ['Number'], 4]);
  });

  test('spares the worker a default export, and one that is missing fails only its own call', async () => {
    const worker = workerOf('export const add = ([a, b]) => a + b;');
    await using pool = new Pool(worker, { board: plainBoard().board });
    await expect(pool.run(0, { name: 'ad' })).rejects.toThrow(
      'it has no exported function "ad" (it has add)',
    );
    expect(await pool.run([1, 2], { name: 'add' })).toBe(3);
  });
});

test("a call's option that only the pool was given is ignored, with one warning", async () => {
  const { board, lines } = plainBoard();
  const pool = poolOf('act', { timeout: 1, board });
  await pool.run({}, { timeout: 60_000 });
  expect(lines()).toEqual([]);
  expect([await pool.run({ ms: 20 }), await pool.run({ ms: 20 })]).toEqual([1, 2]);
  expect(lines()).toEqual([
    'threadboard: `new Pool` ignores `timeout`; pass that to each `run`, `map` or `stream`',
  ]);
});

describe('the environment', () => {
  test('is for every thread as it was when the first started', async () => {
    const pool = poolOf('environment', { maxItemsPerThread: 1 });
    vi.stubEnv('COLOUR', 'red');
    expect(await pool.run('COLOUR')).toMatchObject({ value: 'red' });
    vi.stubEnv('COLOUR', 'blue');
    vi.stubEnv('LATE', 'yes');
    expect(await pool.map(['COLOUR', 'LATE'])).toMatchObject([{ value: 'red' }, { value: undefined }]);
  });

  test('and the flags can be given', async () => {
    const pool = poolOf('environment', { env: { COLOUR: 'green' }, execArgv: ['--no-deprecation'] });
    expect(await pool.map(['COLOUR', 'PATH'])).toEqual(
      ['green', undefined].map((value) => ({ value, flags: ['--no-deprecation'] })),
    );
  });

  test('may hold NODE_OPTIONS that only a process can have', async () => {
    const program = `import { map } from 'threadboard'; console.log(await map(${JSON.stringify(TASKS)}, [1]));`;
    const env = { NODE_OPTIONS: '--openssl-legacy-provider --max-old-space-size=512' };
    expect(await node(script(program), { env })).toMatchObject({ code: 0, stdout: '[ 2 ]\n' });
  });
});

test.each([50, 99])(
  'a rejection that item %i of 100 leaves behind is printed with its stack',
  async (index) => {
    const { board, lines } = plainBoard();
    const items = range(100).map((at) => (at === index ? { end: 'forget' } : {}));
    await map(TASKS, items, { name: 'act', concurrency: 1, board });
    expect(lines().join('\n')).toMatch(/died: Error: nobody awaited this\n +at .*forget.*tasks\.js:\d+/);
  },
);

test('a thread that exits takes no finished result with it', async () => {
  const { trace, traced } = stage();
  const items = range(6).map((index) => ({ trace, end: index === 4 ? 'exit' : undefined }));
  await rejection(poolOf('act').map(items, { batchSize: 6, stopOnError: false }));
  expect(traced()).toEqual([...'012345']);
});

test('a task that cannot be ended is named while it is waited for', async () => {
  const { board, lines } = plainBoard();
  const options = { name: 'act', timeout: 200, label: () => 'big.iso', board };
  const { errors } = await rejection(map(TASKS, [{ end: 'native' }], options));
  expect(errors).toMatchObject([{ kind: 'timeout' }]);
  expect(lines()).toContainEqual(
    expect.stringMatching(/^threadboard: waiting for item 0 \(big\.iso\), which is inside/),
  );
});

test.skipIf(process.platform === 'win32').each([
  ['on a thread', `map(${JSON.stringify(TASKS)}, [item], { name: 'act', timeout: 1500 })`],
  ['on this thread', 'mapAsync(act, [item], { timeout: 1500 })'],
  [
    'awaited on this thread',
    'mapAsync(async (item, job) => { act({ trace }, job); while (!existsSync(gate)) await delay(5); return 0; }, [item], { timeout: 1500 })',
  ],
])('time in which the process is stopped does not count towards a timeout %s', async (_where, call) => {
  const { trace, traced, gate, open } = stage();
  const { child, ended } = start(
    process.execPath,
    script(`
      import { existsSync } from 'node:fs';
      import { setTimeout as delay } from 'node:timers/promises';
      import { map, mapAsync } from 'threadboard';
      import { act } from ${JSON.stringify(TASKS)};
      const item = ${JSON.stringify({ trace, gate })};
      const { trace, gate } = item;
      console.log(await ${call});`),
  );
  await until(() => traced().length === 1);
  child.kill('SIGSTOP');
  // No clock can be injected into what the system does to a process.
  await new Promise((resolve) => setTimeout(resolve, 1800));
  open();
  child.kill('SIGCONT');
  expect(await ended).toMatchObject({ code: 0, stdout: '[ 0 ]\n' });
});

test('stops are watched for before a task with a timeout can start', async () => {
  const before = process.listenerCount('SIGCONT');
  const { postMessage } = ThreadTransport.prototype;
  const listening: number[] = [];
  const spy = vi.spyOn(ThreadTransport.prototype, 'postMessage').mockImplementation(function (message) {
    if (message?.type === 'run') listening.push(process.listenerCount('SIGCONT') - before);
    postMessage.call(this, message);
  });
  await poolOf('echo')
    .run(1, { timeout: 60_000 })
    .finally(() => spy.mockRestore());
  expect(listening).toEqual([1]);
});

describe('a BatchError', () => {
  const worker = `export default (text) => { if (text.length < 9) throw new SyntaxError('bad ' + 'x'.repeat(9000)); return text; }`;
  const items = `Array.from({ length: 300 }, (_, at) => (at % 50 === 49 ? 'a' : 'line\\n'.repeat(500)))`;

  test.each([true, false])(
    'that nobody catches fits on a screen, with stopOnError %s',
    async (stopOnError) => {
      const options = { stopOnError, concurrency: 1, board: { mode: 'silent' } };
      const call = `map(${JSON.stringify(workerOf(worker))}, ${items}, ${JSON.stringify(options)})`;
      const { stderr, code } = await node(script(`import { map } from 'threadboard'; await ${call};`));
      const lines = stderr.trimEnd().split('\n');
      expect([code, lines.length <= 30, Math.max(...lines.map(({ length }) => length)) <= 200]).toEqual([
        1,
        true,
        true,
      ]);
      expect(stderr).toMatch(/BatchError: Item 49 \("a"\) failed: bad x/);
      expect(stderr).toMatch(/at .*worker\.mjs:1/);
      expect(stderr).toContain('`stopOnError');
      expect(stderr).not.toContain('[Getter');
    },
  );

  test('is as short when it is logged, and keeps its results', async () => {
    const error = await rejection(
      poolOf('act').map([{ value: 'kept' }, { end: 'throw' }], { stopOnError: false }),
    );
    expect(inspect(error)).not.toContain('kept');
    expect({ ...error }.results).toEqual(['kept', undefined]);
  });
});

test('a thread may be replaced in the very turn in which its time to tidy up ends', async () => {
  const { trace } = stage();
  const program = `
    import { existsSync } from 'node:fs';
    import { setImmediate } from 'node:timers/promises';
    import { map } from 'threadboard';
    const trace = ${JSON.stringify(trace)};
    const controller = new AbortController();
    const options = { name: 'act', maxItemsPerThread: 1, signal: controller.signal, board: { mode: 'silent' } };
    const mapping = map(${JSON.stringify(TASKS)}, [{ trace, end: 'poll' }], options).catch((why) => why);
    do await setImmediate(); while (!existsSync(trace));
    controller.abort('enough');
    // The grace period's timer and the chunk's end are then both due.
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);
    console.log(await mapping);`;
  expect(await node(script(program))).toMatchObject({ code: 0, stdout: 'enough\n', stderr: '' });
});

test('calls in turn do not keep this thread polling under a fake clock', async () => {
  const { gate, open } = stage();
  const pool = poolOf('act', { concurrency: 1 });
  vi.useFakeTimers({ toFake: ['hrtime'] });
  onTestFinished(() => void vi.useRealTimers());
  for (const _ of range(5)) await pool.run({});
  const waiting = pool.run({ gate, value: 'opened' });
  setTimeout(open, 20);
  expect(await waiting).toBe('opened');
});
