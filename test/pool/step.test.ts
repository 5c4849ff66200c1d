import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Board, mapAsync, Pool, type WorkerJob } from '../../src/index.js';
import { fixture, folderWith } from '../support/files.js';
import { plainBoard, poolOf, rejection, stage } from '../support/pools.js';
import { until } from '../support/process.js';
import { emulatedTerminal, pipe } from '../support/terminal.js';

const silent = { mode: 'silent' } as const;

test("a step reports on its job's row, and has no row of its own", async () => {
  const { gate, open } = stage();
  const { board } = plainBoard();
  const pool = poolOf('linger', { board });
  async function work(_name: string, job: WorkerJob) {
    job.update({ summary: 'resizing', unit: 'bytes', value: 900, target: 900 });
    await pool.run({ fields: { value: 1, target: 4 }, gate }, { job });
  }
  const done = mapAsync(work, ['a.png'], { board });
  const rows = () => board.snapshot().filter(({ prefix }) => prefix !== 'total');
  await expect
    .poll(rows, { timeout: 30_000 })
    .toMatchObject([{ prefix: 'a.png', summary: 'resizing', unit: 'items', value: 1, target: 4 }]);
  open();
  await done;
});

test('a live board does not count steps as waiting calls', async () => {
  const board = new Board({ stream: emulatedTerminal({}).stream, mode: 'live' });
  onTestFinished(() => board.stop());
  const pool = poolOf('echo', { board });
  const calls = () => board.snapshot().find(({ prefix }) => prefix === 'calls')?.summary;
  pool.pause();
  const step = pool.run(1, { job: board.job() });
  expect(calls()).toBeUndefined();
  const call = pool.run(2);
  expect(calls()).toBe('0 done, 0 running, 1 waiting');
  pool.resume();
  await Promise.all([step, call]);
});

test("a step's failure is its job's only failure, with the job's index and the step's cause", async () => {
  const { board, text } = plainBoard();
  const pool = poolOf('act', { board });
  const work = (name: string, job: WorkerJob) => name === 'skipped' || pool.run({ end: name }, { job });
  const { errors } = await rejection(
    mapAsync(work, ['skipped', 'throw', 'exit'], { board, retries: 1, stopOnError: false }),
  );
  expect(errors).toMatchObject([
    {
      kind: 'threw',
      message: 'Item 1 ("throw") failed after 2 attempts: over quota',
      cause: { code: 'E_QUOTA' },
    },
    { kind: 'crashed', index: 2 },
  ]);
  board.stop();
  expect(text()).not.toMatch(/#\d/);
});

test("a step has its job's index, and its messages go to the job's caller", async () => {
  const worker = join(
    folderWith({ 'worker.mjs': 'export default (_, job) => job.send(job.index);' }),
    'worker.mjs',
  );
  const pool = new Pool(worker, { board: silent, concurrency: 1 });
  onTestFinished(() => pool.close());
  const heard: unknown[] = [];
  const onMessage = (message: unknown, { index }: { index: number }) => heard.push([message, index]);
  await mapAsync((runs, job) => runs && pool.run(0, { job }), [false, false, true], {
    board: silent,
    onMessage,
  });
  expect(heard).toEqual([[2, 2]]);
});

test("a step's counters count for the outer batch, if its item succeeds", async () => {
  const source = `export default (amount, job) => job.count('pixels', amount);`;
  const pool = new Pool(join(folderWith({ 'worker.mjs': source }), 'worker.mjs'), {
    board: silent,
    concurrency: 1,
  });
  onTestFinished(() => pool.close());
  async function work(amount: number, job: WorkerJob) {
    await pool.run(amount, { job });
    if (amount === 100) throw new Error('after the step');
  }
  const { stream, text } = pipe();
  await rejection(mapAsync(work, [1, 100, 20], { board: { stream, mode: 'json' }, stopOnError: false }));
  expect(
    text()
      .match(/"counters":{.*?}/g)
      ?.at(-1),
  ).toBe('"counters":{"pixels":21}');
});

test.each(['the job', 'the call'])('a step stops at the signal of %s', async (owner) => {
  const { trace, traced } = stage();
  const pool = poolOf('act');
  const controller = new AbortController();
  const signalOf = (name: string) => (name === owner ? controller.signal : undefined);
  const work = (_: number, job: WorkerJob) =>
    pool.run({ trace, end: 'poll' }, { job, signal: signalOf('the call') });
  const ended = rejection(mapAsync(work, [0], { board: silent, signal: signalOf('the job') }));
  await until(() => traced().length > 0);
  controller.abort(new Error('enough'));
  expect((await ended).message).toContain('enough');
  await pool.close();
  expect(pool.stats()).toMatchObject({ completed: 0, failed: 0, running: 0 });
});

test("a job's timeout has the stack of its step", async () => {
  const pool = new Pool(fixture('stuck.js'), { board: silent, concurrency: 1, minThreads: 1 });
  onTestFinished(() => pool.close());
  async function stackOf() {
    await pool.ready();
    const work = (way: string, job: WorkerJob) => pool.run(way, { job });
    const { errors } = await rejection(mapAsync(work, ['poll'], { board: silent, timeout: 300 }));
    return (errors[0].cause as Error).stack;
  }
  // On a busy machine, the stack may come too late.
  await expect.poll(stackOf, { timeout: 60_000 }).toContain('stuck.js:14');
});

test('a batch warns that it ignores `job`, and `run` refuses what is no job', async () => {
  const { board, text } = plainBoard();
  const pool = poolOf('echo', { board });
  await pool.map([], { job: board.job() } as object);
  expect(text()).toContain('`pool.map` ignores `job`; it is an option of `pool.run`');
  await expect(pool.run(1, { job: {} as WorkerJob })).rejects.toThrow('Expected `job` to be a job');
});
