import { setTimeout as delay } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { Board, type TaskOptions } from '../../src/index.js';
import { plainBoard, poolOf, range, stage } from '../support/pools.js';
import { until } from '../support/process.js';
import { pipe } from '../support/terminal.js';

type Progress = Parameters<NonNullable<TaskOptions['onProgress']>>[0];

const quick = { mode: 'silent', fps: 200 } as const;

test.each(['live', 'plain', 'json', 'silent', 'stopped'] as const)(
  'a call hears of a change once, on a %s board',
  async (mode) => {
    const board = new Board({ mode: mode === 'stopped' ? 'plain' : mode, stream: pipe().stream, fps: 200 });
    if (mode === 'stopped') board.stop();
    const { gate, open } = stage();
    const onProgress = vi.fn();
    const result = poolOf('act', { board }).run(
      { fields: { value: 1 }, gate },
      { onProgress, label: () => 'mine' },
    );
    await until(() => onProgress.mock.calls.length > 0);
    await delay(30);
    open();
    await result;
    board.stop();
    expect(onProgress.mock.calls).toEqual([
      [expect.objectContaining({ prefix: 'mine', value: 1, index: 0, attempt: 1 })],
    ]);
  },
);

test('each call hears of its own task alone, and never after it has settled', async () => {
  const pool = poolOf('climb', { board: quick });
  const wrong: Progress[] = [];
  let heard = 0;
  const call = async (index: number) => {
    let settled = false;
    const onProgress = (task: Progress) => {
      heard++;
      // A frame may fall between two fields of the first `update`, so each is either the task's own or still unset.
      const ownValue = task.value === 0 || Math.floor(task.value / 1000) === index;
      const ownSummary = task.summary === '' || task.summary === `item ${index}`;
      if (settled || task.index !== index || !ownValue || !ownSummary) wrong.push(task);
    };
    await pool.run(12, { onProgress });
    settled = true;
  };
  await Promise.all(range(60).map(call));
  expect(wrong).toEqual([]);
  expect(heard).toBeGreaterThan(0);
});

test('it fires at most once a frame', async () => {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval'] });
  const controller = new AbortController();
  const onProgress = vi.fn();
  const pool = poolOf('scribble', { board: { mode: 'silent', fps: 10 }, concurrency: 1 });
  const result = pool.run(0, { onProgress, signal: controller.signal }).catch(() => {});
  let frames = 0;
  for (; onProgress.mock.calls.length < 3; frames++) {
    await delay(5);
    vi.advanceTimersByTime(100);
  }
  expect(onProgress.mock.calls.length).toBeLessThanOrEqual(frames);
  controller.abort();
  vi.advanceTimersByTime(1000);
  await result;
  vi.useRealTimers();
  expect(onProgress).toHaveBeenCalledTimes(3);
});

test.each([
  ['throws', () => JSON.parse('{')],
  ['rejects', async () => JSON.parse('{')],
])('one that %s is reported once, and harms no task', async (_how, fail) => {
  const { stream, text } = plainBoard();
  const pool = poolOf('act', { board: { stream, fps: 200 } });
  const { gate, open } = stage();
  const heard = new Set<number>();
  const calls = range(2).map((value) =>
    pool.run(
      { fields: { value: 1 }, gate, value },
      { onProgress: ({ index }) => heard.add(index) && fail() },
    ),
  );
  await until(() => heard.size === 2);
  open();
  expect(await Promise.all(calls)).toEqual([0, 1]);
  expect(text().match(/`onProgress` threw.*SyntaxError/g)).toHaveLength(1);
});

test('stats() counts what is running and what is queued', async () => {
  const pool = poolOf('act');
  const { gate, trace, traced, open } = stage();
  const items = range(50).map(() => ({ gate, trace }));
  expect(pool.stats()).toMatchObject({ running: 0, queued: 0 });
  const all = Promise.all([pool.map(items), pool.run({ gate }), pool.run({ gate })]);
  await until(() => traced().length > 0);
  expect(pool.stats()).toMatchObject({ running: 2, queued: 50 });
  open();
  await all;
  expect(pool.stats()).toMatchObject({ running: 0, queued: 0, completed: 52 });
});

test('stats() counts an item that waits for its retry as queued', async () => {
  const pool = poolOf('act');
  const controller = new AbortController();
  const result = pool.run({ end: 'throw' }, { retries: 1, retryDelay: 60_000, signal: controller.signal });
  await until(() => pool.stats().retried === 1);
  expect(pool.stats()).toMatchObject({ running: 0, queued: 1 });
  controller.abort();
  await expect(result).rejects.toThrow();
  expect(pool.stats().queued).toBe(0);
});
