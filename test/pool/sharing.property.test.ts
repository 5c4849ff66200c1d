import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Pool } from '../../src/index.js';
import { range, stage, TASKS, toArray } from '../support/pools.js';

const options = fc.record({
  priority: fc.constantFrom(0, 0, 0, 1, -1),
  aborts: fc.constantFrom(false, false, true),
});
const step = fc.oneof(
  fc.record({ type: fc.constant('calls'), count: fc.integer({ min: 1, max: 40 }), options }),
  fc.record({ type: fc.constantFrom('map', 'stream'), count: fc.nat(300), options }),
  fc.record({ type: fc.constantFrom('pause', 'resume', 'abort', 'turn', 'slow', 'exit') }),
);

test('whatever shares a pool, each item that is not aborted runs once and gives its own result', async () => {
  const steps = fc.array(step, { maxLength: 25, size: 'max' });
  const property = fc.asyncProperty(steps, fc.integer({ min: 1, max: 3 }), async (steps, concurrency) => {
    const { trace, traced } = stage();
    const pool = new Pool(TASKS, { name: 'sign', concurrency, board: { mode: 'silent' } });
    await Promise.all(range(50).map(() => pool.run({})));
    let controller = new AbortController();
    let ids = 0;
    const checks: Promise<unknown>[] = [];

    for (const { type, count = 0, options } of steps) {
      const signal = options?.aborts ? controller.signal : undefined;
      const settings = { priority: options?.priority, signal };
      const items = range(count).map(() => ({ trace, id: ids++ }));
      const check = (results: Promise<unknown>, expected: unknown) =>
        checks.push(
          results.then(
            (values) => expect(values).toEqual(expected),
            (reason) => expect([signal?.aborted, reason]).toEqual([true, 'enough']),
          ),
        );
      const values = items.map(({ id }) => id);
      if (type === 'calls') for (const item of items) check(pool.run(item, settings), item.id);
      else if (type === 'map') check(pool.map(items, settings), values);
      else if (type === 'stream')
        check(
          toArray(pool.stream(items.values(), settings)).then((all) => all.map(({ value }) => value)),
          values,
        );
      else if (type === 'slow') check(pool.run({ ms: 40, id: -1 }), -1);
      else if (type === 'exit')
        check(
          pool.run({ end: 'exit' }).catch(({ kind }) => kind),
          'crashed',
        );
      else if (type === 'turn') await new Promise(setImmediate);
      else if (type === 'abort') {
        controller.abort('enough');
        controller = new AbortController();
      } else pool[type]();
    }
    await Promise.all([...checks, pool.close()]);
    expect(new Set(traced()).size).toBe(traced().length);
  });
  await fc.assert(property, { numRuns: 15 });
});
