import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { map, Pool, processes } from '../../src/index.js';
import { ODD } from '../fixtures/odd-values.js';
import { fixture, tempFolder } from '../support/files.js';
import { plainBoard, rejection, stage } from '../support/pools.js';

const WORKER = fixture('odd-values.js');

describe.each([
  ['threads', undefined],
  ['processes', processes()],
])('on %s', (_name, engine) => {
  const mapWith = (name: string, items: unknown[], options = {}) =>
    map(WORKER, items, { name, engine, concurrency: 1, batchSize: 9, board: plainBoard().board, ...options });

  test('odd values arrive as they were made, and come back from a journal so too', async () => {
    const items = ['backslash', 'newline', 'vector', 'exception'].map((kind) => ({ kind }));
    const journal = join(tempFolder(), 'run.journal');
    for (const _run of ['first', 'from the journal']) {
      const [backslash, newline, vector, { error }] = await mapWith('make', items, { journal });
      expect([backslash, newline, vector]).toStrictEqual([
        ODD.backslash(),
        ODD.newline(),
        Float32Array.of(1, 2),
      ]);
      expect([error instanceof DOMException, error.name, error.message]).toEqual([
        true,
        'AbortError',
        'too late',
      ]);
      expect(error.stack).toContain('odd-values.js');
    }
  });

  test.each(['item', 'result', 'message'])(
    'a %s that cannot be unpacked fails only its own item',
    async (what) => {
      const { trace, traced } = stage();
      const kinds = ['plain', 'broken', 'plain'];
      const name = { item: 'echo', result: 'make', message: 'send' }[what];
      const items = kinds.map((kind) => (what === 'item' ? ODD[kind]() : { kind, trace }));
      const { errors, results } = await rejection(
        mapWith(name, items, { stopOnError: false, onMessage() {} }),
      );
      expect(errors).toMatchObject([{ index: 1, kind: 'uncloneable' }]);
      expect(errors[0].message).toContain('not a name');
      expect(results).toEqual([ODD.plain(), undefined, ODD.plain()]);
      expect(traced()).toEqual(what === 'result' ? ['0', '1', '2'] : []);
    },
  );

  test('a worker that has sent large bigints goes on after a failure', async () => {
    const pool = new Pool(WORKER, { engine, concurrency: 1, board: plainBoard().board });
    await rejection(pool.map([10], { name: 'sendBigints', onMessage() {} }));
    // The worker waits after a failure until all that it has sent is acknowledged.
    await rejection(pool.map([0], { name: 'sendBigints', signal: AbortSignal.timeout(20_000) }));
    expect(await pool.run(1, { name: 'echo' })).toBe(1);
    await pool.close();
  });
});
