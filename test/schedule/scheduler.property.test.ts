import fc from 'fast-check';
import { afterEach, beforeEach, expect, test, vi } from 'vitest';
import { BatchError, Pool, TaskError } from '../../src/index.js';
import { FakeEngine, type FakeTask } from '../support/fake-engine.js';
import { TASKS } from '../support/pools.js';

beforeEach(() => void vi.useFakeTimers());
afterEach(() => void vi.useRealTimers());

const submission = fc.record({
  type: fc.constantFrom('map', 'stream', 'calls'),
  /** For each item, how many of its attempts fail. */
  failures: fc.array(fc.constantFrom(0, 0, 0, 0, 1, 2), { minLength: 1, maxLength: 30, size: 'max' }),
  priority: fc.constantFrom(0, 0, 1, -1),
  retries: fc.constantFrom(0, 1, 2),
  retryDelay: fc.constantFrom(0, 0, 100),
  batchSize: fc.constantFrom('auto', 'auto', 1, 4),
});
type Submission = typeof submission extends fc.Arbitrary<infer Value> ? Value : never;

const action = fc.oneof(
  { weight: 3, arbitrary: submission },
  {
    weight: 12,
    arbitrary: fc.record({
      type: fc.constant('finish'),
      lane: fc.nat(2),
      tasks: fc.integer({ min: 1, max: 6 }),
      ms: fc.constantFrom(0.001, 1, 50),
    }),
  },
  { weight: 3, arbitrary: fc.record({ type: fc.constantFrom('pause', 'resume', 'resume', 'wait') }) },
  { weight: 1, arbitrary: fc.record({ type: fc.constant('cancel'), which: fc.nat(20) }) },
);

/** What the test knows of one item. The item itself is its place in `Model.items`. */
interface ItemModel {
  work: WorkModel;
  failures: number;
  attempts: number;
  /** When its next attempt may be sent; `Infinity` once it has had its last. */
  readyAt: number;
}

interface WorkModel extends Submission {
  ids: number[];
  controller: AbortController;
  /** For each item its value, `'failed'`, or the reason for a cancellation. */
  outcomes?: unknown[];
}

const describeError = (error: unknown) => (error instanceof TaskError ? 'failed' : error);

class Model {
  readonly items: ItemModel[] = [];
  readonly works: WorkModel[] = [];
  readonly pool: Pool;
  /** The scheduler would catch what `onSend` throws, so it collects its findings here. */
  readonly faults: string[] = [];
  paused = false;

  constructor(readonly engine: FakeEngine) {
    this.pool = new Pool(TASKS, { engine, board: { mode: 'silent' } });
    engine.onSend = (tasks) => this.checkSend(tasks);
  }

  submit(given: Submission) {
    const work: WorkModel = { ...given, ids: [], controller: new AbortController() };
    for (const failures of work.failures)
      work.ids.push(this.items.push({ work, failures, attempts: 0, readyAt: 0 }) - 1);
    this.works.push(work);
    void this.start(work).then((outcomes) => {
      work.outcomes = outcomes;
    });
  }

  async start({ type, ids, priority, retries, retryDelay, batchSize, controller }: WorkModel) {
    const options = { priority, retries, retryDelay, signal: controller.signal };
    if (type === 'calls')
      return Promise.all(ids.map((id) => this.pool.run(id, options).catch(describeError)));
    const batchOptions = { ...options, batchSize: batchSize as number | 'auto' };
    const outcomes: unknown[] = [];
    try {
      if (type === 'map') return await this.pool.map(ids, { ...batchOptions, stopOnError: false });
      for await (const outcome of this.pool.stream(ids, batchOptions))
        outcomes.push(outcome.ok ? outcome.value : 'failed');
      return outcomes;
    } catch (error) {
      if (error instanceof BatchError) return error.results.map((value) => value ?? 'failed');
      return ids.map((_, at) => outcomes[at] ?? error);
    }
  }

  run = ({ item: id, attempt }: FakeTask) => {
    const item = this.items[id as number];
    if (attempt !== ++item.attempts) this.faults.push(`item ${id} ran attempt ${attempt} out of turn`);
    const fails = attempt <= item.failures;
    item.readyAt = fails && attempt <= item.work.retries ? Date.now() + item.work.retryDelay : Infinity;
    if (fails) throw 'planned';
    return `value ${id}`;
  };

  /** The items that the scheduler could send now. A retry whose timer is due at this very moment may be yet to fire. */
  get waiting(): ItemModel[] {
    const sent = new Set(this.engine.tasks.flat(2).map(({ item }) => item));
    return this.items.filter(
      ({ work, readyAt }, id) => readyAt < Date.now() && !sent.has(id) && !work.controller.signal.aborted,
    );
  }

  checkSend(tasks: FakeTask[]) {
    const { work } = this.items[tasks[0].item as number];
    const rules = {
      'during a pause': this.paused,
      'after its cancellation': work.controller.signal.aborted,
      'before its retry delay': tasks.some(({ item }) => this.items[item as number].readyAt > Date.now()),
      'before a greater priority': this.waiting.some((item) => item.work.priority > work.priority),
      'to a full lane': this.engine.lanes.some((chunks) => chunks.length > this.engine.depth),
    };
    for (const [rule, broken] of Object.entries(rules))
      if (broken) this.faults.push(`item ${tasks[0].item} was sent ${rule}`);
  }

  checkLanes() {
    const { tasks } = this.engine;
    const ids = tasks.flat(2).map(({ item }) => item);
    expect(this.faults).toEqual([]);
    expect(new Set(ids).size, 'no item is in two lanes').toBe(ids.length);
    if (this.paused) for (const lane of tasks) expect(lane.flat().length).toBeLessThanOrEqual(1);
    else if (tasks.some((lane) => lane.length === 0)) {
      expect(this.waiting, 'nothing waits while a lane is idle').toEqual([]);
      expect(Math.max(...tasks.map((lane) => lane.length))).toBeLessThanOrEqual(1);
    }
  }

  checkOutcomes() {
    for (const { ids, retries, controller, outcomes } of this.works) {
      const { aborted } = controller.signal;
      const expected = ids.map((id, at) => {
        if (aborted && outcomes?.[at] === 'cancelled') return 'cancelled';
        const { failures, attempts } = this.items[id];
        expect(attempts).toBe(Math.min(failures, retries) + 1);
        return failures > retries ? 'failed' : `value ${id}`;
      });
      expect(outcomes).toEqual(expected);
    }
  }
}

test('any mix of batches, calls, priorities, pauses, retries and cancellations keeps the rules', async () => {
  const engines = fc.record({ count: fc.integer({ min: 1, max: 3 }), depth: fc.constantFrom(1, 4, 4) });
  const actions = fc.array(action, { maxLength: 60, size: 'max' });
  await fc.assert(
    fc.asyncProperty(engines, actions, async ({ count, depth }, steps) => {
      const engine = new FakeEngine(count, depth);
      const model = new Model(engine);
      for (const step of steps) {
        if ('failures' in step) model.submit(step);
        else if ('lane' in step)
          for (let done = 0; done < step.tasks; done++) engine.finish(step.lane % count, step.ms, model.run);
        else if ('which' in step) model.works[step.which % model.works.length]?.controller.abort('cancelled');
        else if (step.type !== 'wait') {
          model.paused = step.type === 'pause';
          model.pool[step.type]();
        }
        await vi.advanceTimersByTimeAsync(step.type === 'wait' ? 100 : 1);
        model.checkLanes();
      }

      model.paused = false;
      const closed = vi.fn();
      void model.pool.close().then(closed);
      for (let round = 0; round < 5000 && closed.mock.calls.length === 0; round++) {
        for (let lane = 0; lane < count; lane++) engine.finish(lane, 1, model.run);
        await vi.advanceTimersByTimeAsync(engine.tasks.flat().length > 0 ? 1 : 100);
      }
      await vi.advanceTimersByTimeAsync(1);
      expect(closed).toHaveBeenCalled();
      expect(engine.closed).toBe(true);
      model.checkLanes();
      model.checkOutcomes();
      expect(model.pool.stats()).toMatchObject({ queued: 0, running: 0 });
    }),
    { numRuns: 100 },
  );
});
