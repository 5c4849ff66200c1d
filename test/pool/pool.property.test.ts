import { createHook } from 'node:async_hooks';
import { getEventListeners } from 'node:events';
import fc from 'fast-check';
import { expect, onTestFinished, test, vi } from 'vitest';
import { type Outcome, stream } from '../../src/index.js';
import { TASKS } from '../support/pools.js';
import { pipe } from '../support/terminal.js';

const KINDS = { throw: 'threw', exit: 'crashed', listen: 'timeout', uncloneable: 'uncloneable' };

const fault = fc.record({
  end: fc.constantFrom('throw', 'throw', 'throw', 'exit', 'listen', 'uncloneable'),
  failures: fc.integer({ min: 1, max: 2 }),
});
const item = fc.oneof({ weight: 6, arbitrary: fc.constant({ end: undefined, failures: 0 }) }, fault);
const settings = fc.record({
  concurrency: fc.integer({ min: 1, max: 3 }),
  batchSize: fc.constantFrom('auto', 1, 3, 50),
  retries: fc.nat(2),
  ordered: fc.boolean(),
  maxItemsPerThread: fc.constantFrom(undefined, undefined, 9),
});

/** Follows the threads, ports and timers that are made from now on, and lists those that are still open. */
function watchResources() {
  const handles = new Map<number, string>();
  const hook = createHook({
    init: (id, type) => /^(WORKER|MESSAGEPORT)$/.test(type) && handles.set(id, type),
    destroy: (id) => handles.delete(id),
  }).enable();
  const spies = [vi.spyOn(globalThis, 'setTimeout'), vi.spyOn(globalThis, 'setInterval')];
  onTestFinished(() => {
    hook.disable();
    vi.restoreAllMocks();
  });
  const timers = () => spies.flatMap(({ mock }) => mock.results).filter(({ value }) => !value._destroyed);
  return () => [...handles.values(), ...timers()];
}

test('each item settles once, rightly and in order, and nothing is left behind', async () => {
  const leftOpen = watchResources();
  const exitListeners = process.listenerCount('exit');
  const items = fc.array(item, { maxLength: 24, size: 'max' });
  const property = fc.asyncProperty(
    items,
    settings,
    fc.option(fc.nat(20), { freq: 2 }),
    async (items, settings, abortAt) => {
      const controller = new AbortController();
      const { signal } = controller;
      const outcomes: Outcome[] = [];
      const options = { ...settings, name: 'act', timeout: 500, signal, board: { stream: pipe().stream } };
      try {
        for await (const outcome of stream(TASKS, items.values(), options)) {
          if (outcomes.push(outcome) === abortAt) controller.abort();
        }
        expect(outcomes).toHaveLength(items.length);
      } catch (error) {
        if (error !== signal.reason) throw error;
        expect(outcomes).toHaveLength(abortAt as number);
      }

      const indexes = outcomes.map(({ index }) => index);
      expect(new Set(indexes).size).toBe(indexes.length);
      if (settings.ordered) expect(indexes).toEqual([...indexes.keys()]);
      for (const outcome of outcomes) {
        const { end, failures } = items[outcome.index];
        const attempts = end === 'uncloneable' ? 1 : settings.retries + 1;
        const expected =
          end && failures >= attempts ? { error: { kind: KINDS[end], attempts } } : { value: outcome.index };
        expect(outcome).toMatchObject({ item: items[outcome.index], ...expected });
      }

      // A longer wait would let a forgotten timer run out.
      await expect.poll(leftOpen, { timeout: 1000 }).toEqual([]);
      expect(process.listenerCount('exit')).toBe(exitListeners);
      expect(getEventListeners(signal, 'abort')).toEqual([]);
    },
  );
  await fc.assert(property, { numRuns: 25 });
});
