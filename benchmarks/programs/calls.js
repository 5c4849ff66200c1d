// node calls.js LIBRARY COUNT: times single calls of a pool of two threads, each with a small record.
import assert from 'node:assert/strict';
import { resolve } from 'node:path';

const [library, count] = [process.argv[2], Number(process.argv[3])];
const options = { filename: resolve('count-fields.js'), minThreads: 2, maxThreads: 2 };

const POOLS = {
  threadboard: ({ Pool }) => new Pool(options.filename, { concurrency: 2 }),
  piscina: ({ Piscina }) => new Piscina(options),
  tinypool: ({ Tinypool }) => new Tinypool(options),
  poolifier({ FixedThreadPool }) {
    const pool = new FixedThreadPool(2, resolve('count-fields-poolifier.js'));
    return { run: (item) => pool.execute(item) };
  },
};
const pool = POOLS[library](await import(library));

/** The µs for each of `calls` calls, of which `width` are in flight at a time. */
async function time(calls, width) {
  let next = 0;
  const callInTurn = async () => {
    while (next++ < calls) assert.equal(await pool.run({ id: next, name: 'Zoë', tags: ['a', 'b'] }), 3);
  };
  const startedAt = performance.now();
  await Promise.all(Array.from({ length: width }, callInTurn));
  return ((performance.now() - startedAt) * 1000) / calls;
}

// This waits for the threads to start.
await time(2, 2);
globalThis.figures = {
  first: await time(count, 1),
  inTurn: await time(count, 1),
  inFlight: await time(count * 5, 64),
};
process.exit();
