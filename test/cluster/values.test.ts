import { expect, onTestFinished, test, vi } from 'vitest';
import { cluster } from '../../src/cluster/index.js';
import { Pool } from '../../src/index.js';
import { queue, startServer } from '../support/cluster.js';
import { fixture } from '../support/files.js';
import { plainBoard, range, rejection } from '../support/pools.js';
import { startRedis } from '../support/redis.js';

const VALUES = fixture('values.js');

async function remotePool(name: string, env = {}) {
  const redis = await startRedis();
  await startServer(redis.url, { worker: [VALUES, '--name', name], threads: 1, env });
  const { board } = plainBoard();
  const pool = new Pool(VALUES, { name, engine: cluster({ url: redis.url, queue }), board });
  onTestFinished(() => pool.close());
  return { pool, board, redis };
}

test('a Buffer arrives as one, with only its own bytes', async () => {
  const { pool, redis } = await remotePool('inspectBytes');
  const whole = Buffer.alloc(2 ** 24, 'hi');
  const items = range(8).map((at) => ({ bytes: whole.subarray(2 * at, 2 * at + 2) }));
  expect(await pool.map(items)).toEqual(items.map(() => [true, 'hi']));
  const [, received] = /total_net_input_bytes:(\d+)/.exec(await redis.command('info', 'stats')) ?? [];
  expect(Number(received)).toBeLessThan(2 ** 20);
});

test('`transfer` copies, so each item is as it was when it was given', async () => {
  const { pool } = await remotePool('inspectBytes');
  const bytes = Buffer.alloc(1, 'a');
  const called = pool.run({ bytes }, { transfer: [bytes.buffer] });
  function* refilled() {
    for (const letter of 'bcdefg') yield { bytes: bytes.fill(letter) };
  }
  const mapped = pool.map(refilled(), { transfer: () => [bytes.buffer] });
  expect([await called, ...(await mapped)]).toEqual([...'abcdefg'].map((letter) => [true, letter]));
});

test('an item with shared memory fails alone', async () => {
  const { pool } = await remotePool('default');
  const items = [1, { shared: new SharedArrayBuffer(1) }, 2];
  const { errors, results } = await rejection(pool.map(items, { batchSize: 3, stopOnError: false }));
  expect([errors, results]).toMatchObject([[{ index: 1, kind: 'uncloneable' }], [1, undefined, 2]]);
});

// A Node without BigUint64Array stands for an older one, which has no Float16Array.
test("a result or an error that the caller's Node cannot decode fails its own item", async () => {
  const { pool } = await remotePool('rareResult');
  vi.stubGlobal('BigUint64Array', undefined);
  onTestFinished(() => void vi.unstubAllGlobals());
  const { errors, results } = await rejection(
    pool.map(['a', 'rare', 'b', 'thrown', 'c'], { batchSize: 5, stopOnError: false }),
  );
  const message = expect.stringMatching(/the caller's Node [\d.]+ cannot decode it: .* no BigUint64Array$/);
  expect(errors).toMatchObject([1, 3].map((index) => ({ index, kind: 'uncloneable', message })));
  expect(results).toEqual(
    [...'a b c'].map((kind) => (kind === ' ' ? undefined : { kind, bytes: Uint8Array.of(1) })),
  );
});

test("an item that the server's Node cannot decode fails alone", async () => {
  const NODE_OPTIONS = '--import=data:text/javascript,globalThis.BigUint64Array=undefined';
  const { pool } = await remotePool('default', { NODE_OPTIONS });
  const rare = [BigUint64Array.of(1n)];
  const { errors, results } = await rejection(
    pool.map([rare, 'a', 'b', rare, 'c'], { batchSize: 5, stopOnError: false }),
  );
  const message = expect.stringContaining("the server's Node");
  expect(errors).toMatchObject([0, 3].map((index) => ({ index, kind: 'uncloneable', message })));
  expect(results).toEqual([undefined, 'a', 'b', undefined, 'c']);
});
