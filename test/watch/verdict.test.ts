import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { mapAsync, streamAsync } from '../../src/index.js';
import type { BatchView, IdleReason } from '../../src/schedule/events.js';
import type { Scheduler } from '../../src/schedule/scheduler.js';
import { Task } from '../../src/schedule/task.js';
import { Profile } from '../../src/watch/profile/profile.js';
import { verdictOf } from '../../src/watch/profile/verdict.js';
import type { TaskResults } from '../../src/wire/messages.js';
import { plainBoard, range, toArray } from '../support/pools.js';

/** Stops time. `compute` passes it as a synchronous loop does, with no timer firing. */
function stopTime() {
  vi.useFakeTimers({
    toFake: ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'Date'],
    now: 0,
  });
  let computedMs = 0;
  const time = () => Date.now() + computedMs;
  const hrtime = vi.spyOn(process, 'hrtime').mockImplementation(() => [0, time() * 1e6]);
  onTestFinished(() => {
    hrtime.mockRestore();
    vi.useRealTimers();
  });
  const compute = (ms: number) => {
    computedMs += ms;
  };
  return { time, compute };
}

describe('from made-up events of two threads, the verdict names', () => {
  function profiled() {
    const { time, compute } = stopTime();
    let reason: IdleReason = 'main';
    let count = 0;
    const scheduler = { lanes: { count: 2, copies: true }, idleReason: () => reason };
    const profile = new Profile(scheduler as Scheduler);
    const batch = { status: () => ({ unread: 0 }) } as BatchView;
    const begin = () => profile.onEvent({ type: 'began', batch });
    const end = () => profile.onEvent({ type: 'ended', batch, failed: false });
    begin();
    return {
      begin,
      end,
      /** Lets time pass, during which a lane with no task would be waiting for this reason. */
      pass(ms: number, why: IdleReason = reason) {
        reason = why;
        profile.onStep({ type: 'changed' });
        compute(ms);
      },
      /** These lanes have each just finished a chunk that took `busyMs`, and was sent `delayMs` before it started. */
      ran(lanes: number[], busyMs: number, { delayMs = 0, tasks = 1, ...rest }: ChunkFacts = {}) {
        for (const lane of lanes) {
          const startedAt = time() - busyMs;
          profile.onStep({ type: 'sent', startedAt: time(), lane, bytes: 0 });
          profile.onEvent({
            type: 'ran',
            batch,
            lane: `${lane}`,
            sentAt: startedAt - delayMs,
            tasks: range(tasks).map(() => new Task(count++, 0)),
            results: { from: 0, values: [], startedAt, busyMs, ...rest },
          });
        }
      },
      verdict() {
        let verdict = '';
        end();
        profile.finish((findings) => {
          verdict = verdictOf(findings);
        });
        return verdict;
      },
    };
  }
  type ChunkFacts = Partial<TaskResults> & { delayMs?: number; tasks?: number };

  test.each<[string, IdleReason, number[], number, ChunkFacts, string]>([
    ['the work itself', 'main', [0, 1], 95, {}, 'The work itself took 95%'],
    ['a busy main thread', 'main', [0, 1], 20, {}, 'A busy main thread cost 80%'],
    ['tiny items', 'main', [0, 1], 20, { tasks: 5000 }, 'Handing over small items cost 80%'],
    ['thread starts', 'main', [0, 1], 10, { delayMs: 90, first: true }, 'Starting up cost 90%'],
    [
      'large items',
      'main',
      [0, 1],
      30,
      { delayMs: 70, bytes: 2e6 },
      'Copying large items and results, 2.0 MB each, cost 70%',
    ],
    [
      'large results',
      'main',
      [0, 1],
      100,
      { copyMs: 60, bytes: 5e4 },
      'Copying large items and results, 50.0 kB each, cost 60%',
    ],
    ['calls that are awaited one by one', 'calls', [0], 100, {}, 'Having too few calls at once cost 50%'],
    ['a pause', 'pause', [0, 1], 40, {}, 'Being paused cost 60%'],
    ['a missing server', 'engine', [0, 1], 40, {}, 'Waiting for a server cost 60%'],
  ])('%s', (_name, reason, lanes, busyMs, facts, start) => {
    const { pass, ran, verdict } = profiled();
    for (const _ of range(4)) {
      pass(100, reason);
      ran(lanes, busyMs, facts);
    }
    expect(verdict().split(" of the lanes' time")[0]).toBe(start);
  });

  test('nothing of the time for which the pool has no work', () => {
    const { pass, ran, begin, end, verdict } = profiled();
    pass(100);
    ran([0, 1], 100);
    end();
    pass(5000);
    begin();
    pass(100);
    ran([0, 1], 100);
    expect(verdict()).toMatch(/^The work itself took 100%/);
  });
});

describe("from a real scheduler's events in made-up time, the verdict names", () => {
  const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms));
  const naps = (count: number, ms: number) => range(count).map(() => ms);

  async function verdictOn(work: (options: object, compute: (ms: number) => void) => Promise<unknown>) {
    const { compute } = stopTime();
    const { board, text } = plainBoard();
    let running = true;
    const done = work({ board, stats: true, keep: 'failed', concurrency: 2 }, compute).finally(() => {
      running = false;
    });
    for (; running; vi.advanceTimersByTime(1)) await new Promise(setImmediate);
    await done;
    board.stop();
    return text().trimEnd().split('\n').at(-1);
  }

  test('one long item at the end', async () => {
    const label = (_: unknown, index: number) => `scan-${index}`;
    expect(
      await verdictOn((options) => mapAsync(sleep, [...naps(7, 1), 400], { ...options, label })),
    ).toMatch(
      /^One long item at the end, item 7 \("scan-7", 40\d ms\), cost \d+% .*: start long items first/,
    );
  });

  test('one long item that a cancellation interrupted', async () => {
    const verdict = await verdictOn((options) => {
      const controller = new AbortController();
      setTimeout(() => controller.abort(), 400);
      return mapAsync(sleep, [1, 1, 420], { ...options, signal: controller.signal }).catch(() => {});
    });
    expect(verdict).toMatch(/^One long item at the end, item 2 /);
  });

  test('too few items, when the last is no longer than the rest', async () => {
    expect(await verdictOn((options) => mapAsync(sleep, naps(3, 200), options))).toMatch(
      /^Running out of items/,
    );
  });

  test('a source that awaits', async () => {
    async function* items() {
      for (const item of naps(20, 1)) yield sleep(20).then(() => item);
    }
    expect(await verdictOn((options) => mapAsync(sleep, items(), options))).toMatch(/^A slow source/);
  });

  test('a source that computes', async () => {
    function* items(compute: (ms: number) => void) {
      for (const item of range(20)) {
        compute(20);
        yield item;
      }
    }
    const verdict = await verdictOn((options, compute) => mapAsync(String, items(compute), options));
    expect(verdict).toMatch(/^A slow source/);
  });

  test.each([
    ['awaits', 200],
    ['computes', 200],
    ['is still busy when all the work is done', 8],
  ])('a reader that %s', async (how, count) => {
    const verdict = await verdictOn(async (options, compute) => {
      for await (const _ of streamAsync(String, range(count), options))
        await (how === 'computes' ? compute(10) : sleep(10));
    });
    expect(verdict).toMatch(/^A slow reader/);
  });

  test('ordered output', async () => {
    const verdict = await verdictOn((options) =>
      toArray(streamAsync(sleep, [400, ...naps(20, 1)], { ...options, backpressure: 4 })),
    );
    expect(verdict).toMatch(/^Ordered output/);
  });

  test('a rate limit', async () => {
    const rateLimit = { count: 2, interval: 40 };
    expect(await verdictOn((options) => mapAsync(sleep, naps(20, 1), { ...options, rateLimit }))).toMatch(
      /^The rate limit/,
    );
  });
});
