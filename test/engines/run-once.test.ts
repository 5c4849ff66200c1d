import { setTimeout as delay } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Pool, processes } from '../../src/index.js';
import { plainBoard, poolOf, rejection, stage, TASKS } from '../support/pools.js';
import { until } from '../support/process.js';

const item = fc.record({
  ms: fc.constantFrom(0, 0, 0, 2, 15),
  end: fc.constantFrom(...new Array(10).fill(undefined), 'throw', 'exit'),
});
const submission = fc.record({
  kind: fc.constantFrom('batch', 'calls'),
  items: fc.array(item, { minLength: 1, maxLength: 6 }),
  batchSize: fc.constantFrom<number | 'auto'>('auto', 1, 2, 4),
  priority: fc.constantFrom(0, 0, 1),
  /** It is cancelled once this many of its items have started. */
  cancelAfter: fc.constantFrom(undefined, undefined, 0, 1, 2),
  /** It is submitted this many ms after the one before it. */
  afterMs: fc.constantFrom(0, 0, 5, 60),
});
const scenario = fc.record({
  concurrency: fc.constantFrom(1, 2),
  maxItemsPerThread: fc.constantFrom(undefined, 4, 7),
  minThreads: fc.constantFrom(undefined, 1),
  submissions: fc.array(submission, { minLength: 4, maxLength: 7 }),
});

describe.each([
  ['threads', undefined, 10],
  ['processes', processes(), 6],
])('on %s', (_name, engine, numRuns) => {
  test('a call runs once when a cancelled batch leaves its worker close to maxItemsPerThread', async () => {
    const { trace, traced, gate, open } = stage();
    const pool = poolOf('sign', { engine, concurrency: 1, maxItemsPerThread: 4, gracePeriod: 60_000 });
    await pool.run({ trace, id: 'first' });
    const controller = new AbortController();
    const items = [
      { trace, id: 'slow', gate },
      { trace, id: 'never' },
    ];
    const mapping = rejection(pool.map(items, { batchSize: 2, signal: controller.signal }));
    await until(() => traced().includes('slow'));
    controller.abort();
    open();
    await mapping;
    await Promise.all([
      pool.run({ trace, id: 'a' }),
      pool.run({ trace, id: 'b', ms: 50 }, { timeout: 60_000 }),
    ]);
    await pool.close();
    expect(traced()).toEqual(['first', 'slow', 'a', 'b']);
  });

  test('each item runs once in any mix of batches, calls, cancellations, crashes and replacements', async () => {
    const property = fc.asyncProperty(scenario, async ({ submissions, ...options }) => {
      const { trace, traced } = stage();
      const pool = new Pool(TASKS, { ...options, name: 'sign', engine, board: plainBoard().board });
      const outcomes = new Map<string, unknown>();

      async function submit({ kind, items, cancelAfter, afterMs, ...options }, number: number) {
        const controller = new AbortController();
        const { signal } = controller;
        const signed = items.map((each, at) => ({ ...each, trace, id: `${number}.${at}` }));
        const started = () => traced().filter((id) => id.startsWith(`${number}.`)).length;
        const watching = setInterval(() => started() >= cancelAfter && controller.abort(), 1);
        const call = async (each) => {
          const running = pool.run(each, { signal, priority: options.priority });
          outcomes.set(each.id, await running.catch((error) => error.kind));
        };
        const batch = async () => {
          for await (const outcome of pool.stream(signed, { ...options, signal })) {
            outcomes.set(outcome.item.id, outcome.ok ? outcome.value : outcome.error.kind);
          }
        };
        await (kind === 'calls' ? Promise.all(signed.map(call)) : batch()).catch((error) => {
          if (error !== signal.reason) throw error;
        });
        clearInterval(watching);
        return signed.map(({ id, end }) => ({ id, end, cancelled: signal.aborted }));
      }

      const pending: ReturnType<typeof submit>[] = [];
      for (const [number, each] of submissions.entries()) {
        if (each.afterMs) await delay(each.afterMs);
        pending.push(submit(each, number));
      }
      const submitted = (await Promise.all(pending)).flat();
      await pool.close();

      const runs = traced();
      for (const { id, end, cancelled } of submitted) {
        const seen = { id, runs: runs.filter((run) => run === id).length, outcome: outcomes.get(id) };
        const outcome = { throw: 'threw', exit: 'crashed' }[end] ?? id;
        if (cancelled && seen.outcome === undefined) expect(seen.runs, id).toBeLessThanOrEqual(1);
        else expect(seen).toEqual({ id, runs: 1, outcome });
      }
    });
    await fc.assert(property, { seed: 22, numRuns, endOnFailure: true });
  });
});
