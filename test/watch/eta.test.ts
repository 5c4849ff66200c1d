// Simulated runs: a list scheduler with an injected clock feeds the estimator, once for each frame of 100 ms.
import { expect, test } from 'vitest';
import { now } from '../../src/base/clock.js';
import { TaskList } from '../../src/schedule/task-list.js';
import { Completion } from '../../src/watch/completion.js';
import { injectClock } from '../support/terminal.js';

const FRAME_MS = 100;

interface Run {
  durations: number[];
  lanes: number;
  /** When each lane's worker is ready. */
  readyAt?: (lane: number) => number;
  /** Whether tasks report their progress. */
  reports?: boolean;
  /** No task starts from the first of these times until the second. */
  pause?: [number, number];
  until?: number;
}

/** Each frame's estimate, and its ratio to the time that was really left. */
function simulate({ durations, lanes, readyAt = () => 0, reports, pause = [0, 0], until }: Run) {
  const clock = injectClock();
  const origin = now();
  const isPaused = (time: number) => time >= pause[0] && time < pause[1];
  const freeAt = Array.from({ length: lanes }, (_, lane) => readyAt(lane));
  const tasks = durations.map((ms, index) => {
    const lane = freeAt.indexOf(Math.min(...freeAt));
    const start = isPaused(freeAt[lane]) ? pause[1] : freeAt[lane];
    freeAt[lane] = start + ms;
    return { index, start, end: start + ms };
  });
  const end = Math.max(...freeAt);

  const status = { total: tasks.length, settled: 0, reused: 0 };
  const completion = new Completion({ status: () => status } as never, undefined);
  const frames = [];
  let running: typeof tasks = [];
  for (let time = FRAME_MS, next = 0; time < (until ?? end); time += FRAME_MS) {
    clock.advance(FRAME_MS);
    while (tasks[next]?.start <= time) running.push(tasks[next++]);
    for (const task of running.filter(({ end }) => end <= time)) {
      completion.ran(TaskList.of([task] as never), task.end - task.start);
      completion.settled(TaskList.of([task] as never));
      status.settled++;
    }
    running = running.filter(({ end }) => end > time);
    const sample = running.map((task) => ({
      task,
      startedAt: origin + task.start,
      fields: reports ? { value: time - task.start, target: task.end - task.start } : {},
    }));
    const estimate = completion.estimate(sample as never, isPaused(time));
    const leftMs = end - time;
    frames.push({
      time,
      leftMs,
      settled: status.settled,
      ...estimate,
      ratio: (estimate.etaMs ?? Number.NaN) / leftMs,
    });
  }
  return frames;
}

const repeat = (count: number, ms: number) => new Array<number>(count).fill(ms);

function expectRatios(frames: { time: number; ratio: number }[], least: number, most: number) {
  expect(frames.length).toBeGreaterThan(10);
  expect(frames.filter(({ ratio }) => !(ratio >= least && ratio <= most)).slice(0, 3)).toEqual([]);
}

test.each([20, 100, 700])('a setup of 10 s does not count, with items of %i ms', (ms) => {
  const frames = simulate({
    durations: repeat(Math.round(24_000 / ms), ms),
    lanes: 2,
    readyAt: () => 10_000,
  });
  expect(frames.filter(({ time, etaMs }) => time <= 10_000 && etaMs !== undefined)).toEqual([]);
  expectRatios(
    frames.filter(({ time, leftMs }) => time >= 12_000 && leftMs >= 300),
    0.7,
    1.3,
  );
  expect(frames.find(({ time }) => time === 13_000)?.rate).toBeCloseTo(2000 / ms, 0);
});

test('a pause has no ETA, and does not count', () => {
  const frames = simulate({ durations: repeat(400, 100), lanes: 2, pause: [5000, 65_000] });
  expect(frames.find(({ time }) => time === 30_000)?.etaMs).toBeUndefined();
  expectRatios(
    frames.filter(({ time, leftMs }) => time >= 65_000 && leftMs >= 500),
    0.8,
    1.2,
  );
});

test.each([
  [1, 0.01],
  [2, 0.01],
  [2, 0.15],
  [4, 0.01],
])('20,000 quick items and then 60 of 400 ms, on %i lanes with quick items of %d ms', (lanes, quickMs) => {
  const frames = simulate({ durations: [...repeat(20_000, quickMs), ...repeat(60, 400)], lanes });
  expectRatios(
    frames.filter(({ time, leftMs }) => time >= 4500 && leftMs >= 200),
    0.5,
    2,
  );
});

test.each([
  [10, 50, 2],
  [1, 100, 2],
  [20, 200, 2],
  [50, 500, 8],
])('25 minutes of runs of 200 items of %i ms and 200 of %i ms, on %i lanes', (quick, slow, lanes) => {
  const cycle = [...repeat(200, quick), ...repeat(200, slow)];
  const cycleMs = (200 * (quick + slow)) / lanes;
  const durations = repeat(Math.round(1_500_000 / cycleMs), 0).flatMap(() => cycle);
  // In the last few cycles, no mean can tell which kind of item is left.
  const frames = simulate({ durations, lanes }).filter(
    ({ time, leftMs }) => time >= 60_000 && leftMs >= 5 * cycleMs,
  );
  expectRatios(frames, 0.8, 1.2);
});

test.each([
  [1000, 0],
  [5000, 0],
  [2000, 40],
])('48 items of %i ms on 8 lanes that start %i ms apart', (ms, apart) => {
  const frames = simulate({ durations: repeat(48, ms), lanes: 8, readyAt: (lane) => lane * apart });
  expectRatios(
    frames.filter(({ settled }) => settled >= 24),
    0.75,
    1.25,
  );
});

test('twelve long tasks on 8 lanes leave half of the lanes idle at the end', () => {
  const frames = simulate({ durations: repeat(12, 20_000), lanes: 8, reports: true });
  expectRatios(
    frames.filter(({ settled }) => settled >= 8),
    0.9,
    1.1,
  );
});

test.each([false, true])('a last item that hangs has no ETA once it is overdue (reports: %s)', (reports) => {
  const frames = simulate({ durations: [...repeat(40, 500), Infinity], lanes: 2, reports, until: 120_000 });
  expect(frames.find(({ time }) => time === 5000)?.etaMs).toBeGreaterThan(4000);
  expect(frames.filter(({ time, etaMs }) => time > 11_000 && etaMs !== undefined)).toEqual([]);
});
