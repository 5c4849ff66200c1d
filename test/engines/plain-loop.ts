import fc from 'fast-check';
import { expect, test } from 'vitest';
import { NESTING_LIMIT } from '../../src/base/nesting.js';
import { change, reuse, reuseLater } from '../fixtures/changing.js';
import { plainBoard, range, rejection, stage } from '../support/pools.js';
import { build, picture, recipes, referenceCopy } from '../support/values.js';
import type { MapTasks } from './contract.js';

const WORKERS = { change, reuse, reuseLater };

const INPUTS = {
  array: (values: unknown[]) => values,
  // As a parser may, it gives the same object every time.
  *reusing(values: unknown[]) {
    const holder = { value: undefined as unknown, bytes: Buffer.alloc(2) };
    for (const [index, value] of values.entries()) {
      holder.value = value;
      holder.bytes.fill(index);
      yield holder;
    }
  },
};

/** What holds on every engine that copies: a batch gives what a plain loop over copies gives. */
export function testPlainLoop(mapTasks: MapTasks, { runs }: { runs: number }) {
  const map = (name: string, items: Iterable<unknown>, options = {}) =>
    mapTasks(name, items, { board: plainBoard().board, ...options });

  test('any values, through workers that reuse and change them, give what a plain loop gives', async () => {
    const property = fc.asyncProperty(
      recipes,
      fc.constantFrom('change', 'reuse', 'reuseLater'),
      fc.constantFrom('array', 'reusing'),
      fc.constantFrom('auto', 1, 3, 100),
      async (recipe, name, input, batchSize) => {
        const expected = [];
        for (const item of INPUTS[input](build(recipe)))
          expected.push(referenceCopy(await WORKERS[name](referenceCopy(item), { index: expected.length })));

        const values = build(recipe);
        const results = await map(name, INPUTS[input](values), { batchSize });
        // One picture of them all also shows whether two results share a part.
        expect(picture(results)).toStrictEqual(picture(expected));
        expect(picture(values.map(referenceCopy))).toStrictEqual(picture(build(recipe).map(referenceCopy)));
      },
    );
    await fc.assert(property, { numRuns: runs, endOnFailure: true });
  }, 180_000);

  test('a Buffer is a Buffer on both sides, and carries only its own bytes', async () => {
    const whole = Buffer.alloc(1024 * 1024, 'hi');
    const items = [whole.subarray(0, 2), { inside: [whole.subarray(0, 20_000)] }];
    const [small, { inside }] = await map('echo', items);
    expect([small.toString('utf8'), small.buffer.byteLength]).toEqual(['hi', 2]);
    expect([inside[0].toString('utf8', 0, 2), inside[0].buffer.byteLength]).toEqual(['hi', 20_000]);
    expect(await map('kindOf', items.slice(0, 1))).toEqual(['Buffer']);
  });

  test('a URL and its siblings arrive as what they are, wherever they lie', async () => {
    const url = new URL('https://example.com/a b?c=1#d');
    const item = {
      url,
      again: new Map([[url, [new Error('failed', { cause: url })]]]),
      query: new URLSearchParams('a=1&a=é'),
      headers: new Headers({ accept: 'text/plain' }),
    };
    const [alone, copy] = await map('echo', [url, item]);
    expect([alone, copy.url].map((each) => each instanceof URL && each.href)).toEqual([url.href, url.href]);
    expect(copy.again.get(copy.url)[0].cause).toBe(copy.url);
    expect([copy.query.getAll('a'), copy.headers.get('accept')]).toEqual([['1', 'é'], 'text/plain']);
    expect(await map('kindOf', [url, item.query, item.headers])).toEqual([
      'URL',
      'URLSearchParams',
      'Headers',
    ]);
  });

  test("a Buffer among an error's fields is a Buffer", async () => {
    const { errors } = await rejection(map('act', [{ end: 'throwBytes' }]));
    expect(errors[0].cause.stdout).toStrictEqual(Buffer.from('hi'));
  });

  test.each(['job.transfer', 'Piscina.move'])('a result that is given to %s arrives whole', async (how) => {
    const results = await map(
      'moveBytes',
      [100_000, 3, 100_000].map((size) => ({ size, how })),
      { batchSize: 3 },
    );
    expect(results).toStrictEqual([100_000, 3, 100_000].map((size) => Buffer.alloc(size, 7)));
  });

  test.each(['object', 'array', 'map'])(
    'a result of %ss that nests too deep fails alone, and runs once',
    async (kind) => {
      const { trace, traced } = stage();
      const items = range(8).map((index) => ({
        trace,
        kind,
        depth: { 2: NESTING_LIMIT - 100, 4: 3000 }[index] ?? 1,
      }));
      const { errors, results } = await rejection(
        map('nest', items, { batchSize: 8, retries: 1, stopOnError: false }),
      );
      expect(errors).toMatchObject([{ index: 4, kind: 'uncloneable' }]);
      expect(errors[0].message).toContain(`it nests more than ${NESTING_LIMIT} levels deep`);
      expect(results.filter(Boolean).length).toBe(7);
      expect(traced().sort()).toEqual([...'01234567']);
    },
  );

  test('an item that nests too deep, or holds a function, fails alone', async () => {
    const deep = JSON.parse(`${'['.repeat(3000)}${']'.repeat(3000)}`);
    const items = [1, deep, 2, { hooks: [{ onDone() {} }] }, 3];
    for (const input of [items, items.values()]) {
      const { errors, results } = await rejection(map('echo', input, { batchSize: 5, stopOnError: false }));
      expect(errors.map(({ message }) => message)).toEqual([
        `Item 1 failed: it cannot pass between threads: it nests more than ${NESTING_LIMIT} levels deep`,
        expect.stringMatching(
          /^Item 3 failed: it cannot pass between threads: at `hooks\[0\]\.onDone`, .*be cloned/s,
        ),
      ]);
      expect(results).toEqual([1, undefined, 2, undefined, 3]);
    }
  });
}
