import { expect, onTestFinished, test, vi } from 'vitest';
import { now } from '../../src/base/clock.js';
import type { WorkerStack } from '../../src/engines/stacks/inspector.js';
import type { BatchEvent } from '../../src/schedule/events.js';
import type { RunningTask, Scheduler } from '../../src/schedule/scheduler.js';
import { SlowTasks } from '../../src/watch/slow-tasks.js';
import { injectClock } from '../support/terminal.js';

const FRAMES = [
  '    at RegExp.test (<anonymous>)',
  '    at isEmail (/app/node_modules/validator/email.js:9:1)',
  '    at validateEmail (file:///app/check.mjs:2:14)',
].join('\n');

/** A task that starts now, in a batch whose finished tasks took these times. */
function watchTask(finishedMs: number[], stack: WorkerStack = { frames: FRAMES }) {
  const clock = injectClock();
  const batch = { isCalls: false };
  const fields = { value: 0 };
  const running = {
    lane: '0',
    batch,
    chunk: {},
    position: 0,
    startedAt: now(),
    fields,
    children: [],
  } as unknown as RunningTask;
  const reads: number[] = [];
  const lanes = { readStack: async () => reads.push(now()) && stack };
  const slow = new SlowTasks({ batches: [batch], running: () => [running], lanes } as unknown as Scheduler);
  onTestFinished(() => slow.close());
  slow.onEvent({ type: 'began', batch } as BatchEvent);
  for (const busyMs of finishedMs)
    slow.onEvent({
      type: 'ran',
      batch,
      lane: '1',
      tasks: [{}],
      results: { busyMs },
    } as unknown as BatchEvent);
  async function after(ms: number) {
    clock.advance(ms);
    await new Promise(setImmediate);
    return slow.of(running);
  }
  const log = () => slow.onText({ type: 'log', text: 'going' }, running.chunk);
  return { after, fields, reads, log };
}

test.each([
  [[5, 5, 90_000], 10],
  [[5, 4000, 4000, 4000, 90_000], 40],
  [[], 60],
])(
  'after tasks of %j ms, a silent task is slow at %i s, and is not disturbed before',
  async (times, seconds) => {
    const { after, reads } = watchTask(times);
    expect([await after(seconds * 1000 - 100), reads]).toEqual([undefined, []]);
    expect(await after(700)).toEqual({ where: 'in validateEmail (check.mjs:2)', at: '/app/check.mjs:2:14' });
  },
);

test.each(['ticks', 'logs'])(
  'a task that %s is not slow until it has been silent for 10 s again',
  async (how) => {
    const { after, fields, log } = watchTask([5]);
    expect(await after(11_000)).toBeDefined();
    if (how === 'ticks') fields.value++;
    else log();
    expect([await after(0), await after(9900)]).toEqual([undefined, undefined]);
    expect(await after(700)).toBeDefined();
  },
);

test('a suspension does not count as silence', async () => {
  const { after } = watchTask([5]);
  await after(1000);
  const hrtime = process.hrtime;
  const anHourLater = vi.spyOn(process, 'hrtime').mockImplementation(() => [hrtime()[0] + 3600, hrtime()[1]]);
  expect(await after(1000).finally(() => anHourLater.mockRestore())).toBeUndefined();
});

test.each([
  ['awaiting', 'awaiting something'],
  ['native', 'in a native call'],
  [{ frames: '    at file:///app/check.mjs:3:1' }, 'at check.mjs:3'],
  [{ frames: '    at send (/srv/threadboard/dist/thread.cjs:3:1)' }, undefined],
] as const)('a slow task with the stack %j is %j', async (stack, where) => {
  expect(await watchTask([5], stack).after(11_000)).toMatchObject({ where });
});
