import { readFile } from 'node:fs/promises';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Pool, processes } from '../../src/index.js';
import { fixture } from '../support/files.js';
import { block, plainBoard, poolOf, range, rejection, stage } from '../support/pools.js';

function poolFor(name: string, engine) {
  const pool = new Pool(fixture('sending.js'), { name, engine, concurrency: 1, board: plainBoard().board });
  onTestFinished(() => pool.close({ force: true }));
  return pool;
}

describe.each([
  ['threads', undefined],
  ['processes', processes()],
])('on %s', (_name, engine) => {
  test('a finished result arrives while the next task of its chunk blocks', async () => {
    const stages = range(3).map(stage);
    // Each gate opens only once the result before it has been read.
    const items = range(600).map((index) =>
      index % 200 === 150 ? { gate: stages[(index - 150) / 200].gate } : {},
    );
    const read = [];
    for await (const { index } of poolFor('step', engine).stream(items, { batchSize: 600, ordered: false })) {
      read.push(index);
      if (index % 200 === 149) stages[(index - 149) / 200].open();
    }
    expect(read).toEqual(range(600));
  });

  test('finished items do not run again when their worker is ended from outside', async () => {
    const { trace, traced } = stage();
    const items = range(40).map((index) => ({ trace, hangs: index === 20, kills: engine && index === 30 }));
    const options = { batchSize: 40, stopOnError: false, timeout: 1000 };
    const { errors } = await rejection(poolFor('step', engine).map(items, options));
    expect(errors.map(({ index }) => index)).toEqual(engine ? [20, 30] : [20]);
    expect(traced()).toEqual(range(40).map(String));
  });

  test('results that fill the log several times over all arrive, although the reader stalls', async () => {
    const items = range(3000).map((index) => ({ bytes: index % 500 === 0 ? 70_000 : 2000 + (index % 7) }));
    let matches = 0;
    for await (const { index, value } of poolFor('step', engine).stream(items, { batchSize: 1500 })) {
      if (index === 1) block(200);
      if (value === `${index}`.padEnd(items[index].bytes)) matches++;
    }
    expect(matches).toBe(3000);
  });

  test.each([
    [0, 'done'],
    [Infinity, 'timeout'],
  ])(
    'only its own time counts for a task that waits for the main thread, and then blocks %d ms',
    async (ms, end) => {
      const { trace, traced } = stage();
      const pool = poolFor('chatter', engine);
      await pool.ready();
      const running = pool.run({ trace, ms }, { timeout: 1500 }).catch(({ kind }) => kind);
      // A process gets its task only in a later turn of the event loop.
      while (traced().length === 0) await new Promise(setImmediate);
      block(1700);
      expect(await running).toBe(end);
    },
  );
});

test('calls in turn leave room for timers and I/O', async () => {
  const pool = poolOf('echo');
  await pool.ready();
  let isDone = false;
  setTimeout(async () => {
    await readFile(fixture('sending.js'));
    isDone = true;
  }, 50);
  for (let n = 0; !isDone; n++) expect(await pool.run(n)).toBe(n);
});
