// Whole screens of a batch in the default layout.
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { width } from '../../src/display/text/cells.js';
import { Lines, mapAsync, Pool, type WorkerJob } from '../../src/index.js';
import { SlowTasks } from '../../src/watch/slow-tasks.js';
import { range, rejection, TASKS } from '../support/pools.js';
import { puppets } from '../support/puppets.js';
import { emulatedBoard, pipedBoard } from '../support/terminal.js';

/** An error with a fixed place in the code. */
function errorAt(message: string, place = 'resize.mjs:7') {
  return Object.assign(new Error(message), { stack: `Error: ${message}\n    at resize (/app/${place}:3)` });
}

/** Makes the task with this index slow, and no other. */
function makeSlow(index: number) {
  const slowness = { where: 'in check (check.mjs:2)', at: '/app/check.mjs:2:14' };
  const spy = vi
    .spyOn(SlowTasks.prototype, 'of')
    .mockImplementation(({ task }) => (task.index === index ? slowness : undefined));
  onTestFinished(() => spy.mockRestore());
}

async function finishAll(tasks: { finish(): Promise<unknown> }[]) {
  for (const task of tasks) await task.finish();
}

describe('the live screen', () => {
  test.each([
    [
      80,
      24,
      [
        '✗ /srv/uploads/customers/acme-corporation/2026/holiday/IMG_0.jpg  not an image',
        '⠋ /srv/uplo…/holiday/IMG_2.jpg  pass 1  ━━━━━━──────  50%  300/600          1.0s',
        '⠋ /srv/uploads/customers/acme-corporation/2026/holiday/IMG_3.jpg            1.0s',
        '  total  ━━━━━━━━━━━━━━━━╸─────────────────────────────────────────────────  25%',
        '         2/10 files · 1 failed · 1.2M tokens · 0.5/s · 3.0s · 14s left',
      ],
    ],
    [
      60,
      15,
      [
        '✗ /srv/uploads/customers/acme-corporation/2026/holiday/IMG_0',
        '.jpg',
        '    not an image (resize.mjs:7)',
        '⠋ /srv/…ay/IMG_2.jpg  pass 1  ━━━━━─────  50%  300/600  1.0s',
        '⠋ /srv/uploads/cust…corporation/2026/holiday/IMG_3.jpg  1.0s',
        '  total  ━━━━━━━━━━━╸──────────────────────────────────  25%',
        '  2/10 files · 1 failed · 0.5/s · 3.0s · 14s left',
      ],
    ],
    [
      60,
      4,
      [
        '✗ /srv/uploads/customers/acme-corporation/2026/holiday/IMG_0',
        '.jpg',
        '    not an image (resize.mjs:7)',
        '⠋ /srv/…ay/IMG_2.jpg  pass 1  ━━━━━─────  50%  300/600  1.0s',
        '⠋ /srv/uploads/cust…corporation/2026/holiday/IMG_3.jpg  1.0s',
        '  total  ━╸─────  25%  2/10 files · 1 failed · 14s left',
      ],
    ],
  ])('long paths and a failure do not squeeze the total at %i by %i', async (columns, rows, lines) => {
    const { board, clock, screen } = emulatedBoard({ columns, rows });
    const { tasks, work, started } = puppets();
    const items = range(10).map((at) => `/srv/uploads/customers/acme-corporation/2026/holiday/IMG_${at}.jpg`);
    const options = { board, concurrency: 2, stopOnError: false, keep: 'failed', unitName: 'files' } as const;
    const mapping = rejection(mapAsync(work, items, options));
    await started(2);
    clock.advance(2000);
    await tasks[0].fail(errorAt('not an image'));
    await tasks[1].finish();
    await started(4);
    tasks[2].job.update({ summary: 'pass 1', value: 300, target: 600 });
    (tasks[2].job as WorkerJob).count('tokens', 1_250_000);
    clock.advance(1000);
    expect(await screen.lines()).toEqual(lines);
    await finishAll(tasks);
    await mapping;
  });

  test('at every size the rows fit the screen, and the total is among them', async () => {
    const { board, clock, screen } = emulatedBoard({ columns: 130, rows: 12 });
    const { tasks, work, started } = puppets();
    board
      .job({ prefix: '写真/夏休み/海.png', target: 5e9, unit: 'bytes' })
      .child({ value: 7, unitName: 'a\nb' });
    const mapping = mapAsync(work, ['a'.repeat(200), 'b', 'c'], { board, title: 'T\x1b[2J', concurrency: 3 });
    await started(3);
    tasks[0].job.update({ summary: 's'.repeat(200), value: 1, target: 3 });
    tasks[1].job.tick();
    for (let columns = 1; columns <= 130; columns++) {
      const rows = 2 + (columns % 9);
      board.configure({ columns, rows });
      clock.advance(100);
      const lines = await screen.lines();
      expect(lines.length).toBeLessThan(rows);
      expect(lines.filter((line) => width(line) > columns)).toEqual([]);
      if (columns >= 16) expect(lines.join('\n')).toMatch(/^ {2}T .* 11%/m);
    }
    await finishAll(tasks);
    await mapping;
  });

  test('the rows fit the screen when the default takes over from a layout that threw', async () => {
    const layout = () => {
      throw new Error('no layout');
    };
    const { board, clock, screen } = emulatedBoard({ columns: 120, rows: 8, layout });
    const { tasks, work, started } = puppets();
    const mapping = mapAsync(work, range(9), { board, concurrency: 9 });
    await started(9);
    clock.advance(3000);
    const lines = await screen.lines();
    expect(lines[0]).toContain('`layout` threw');
    expect(lines).toHaveLength(8);
    await finishAll(tasks);
    await mapping;
  });

  test('a lane of quick items counts them, and shows the time of one that takes long', async () => {
    const { board, clock, screen } = emulatedBoard({ columns: 40 });
    const { tasks, work, started } = puppets();
    const mapping = mapAsync(work, [...'abcd'], { board, concurrency: 1 });
    for (const count of [1, 2, 3]) await started(count).then(() => tasks[count - 1].finish());
    await started(4);
    clock.advance(100);
    expect((await screen.lines())[0]).toBe('⠙ d                               3 done');
    clock.advance(1400);
    expect((await screen.lines())[0]).toBe('⠴ d                                 1.5s');
    await tasks[3].finish();
    await mapping;
  });

  test('the oldest task keeps its row, however busy the others are', async () => {
    const { board, clock, screen } = emulatedBoard({ rows: 4, format: '{prefix}' });
    const { tasks, work, started } = puppets();
    const mapping = mapAsync(work, range(15), { board, concurrency: 8, keep: 'failed' });
    await started(8);
    clock.advance(1000);
    for (const at of [0, 1, 2, 3, 4, 6, 7]) await tasks[at].finish();
    await started(15);
    for (let frame = 0; frame < 20; frame++) {
      for (const { job } of tasks.slice(8)) job.tick();
      clock.advance(100);
    }
    expect(await screen.lines()).toEqual(['5', '+7 more', 'total']);
    await finishAll(tasks);
    await mapping;
  });

  test('a retry shows its item, its reason and its wait, and then runs under its mark', async () => {
    const { board, clock, screen } = emulatedBoard({ columns: 60 });
    const { tasks, work, started } = puppets();
    const retryDelay = (attempt: number) => (attempt === 1 ? 0 : 5000);
    const controller = new AbortController();
    const mapping = rejection(
      mapAsync(work, ['page/3'], { board, retries: 2, retryDelay, signal: controller.signal }),
    );
    await started(1);
    await tasks[0].fail(new Error('HTTP 503'));
    await started(2);
    clock.advance(100);
    expect((await screen.lines())[0]).toBe('↻ page/3  HTTP 503; try 2 of 3                          0.1s');
    await tasks[1].fail(new Error('fetch failed', { cause: new Error('read ECONNRESET') }));
    clock.advance(3000);
    expect((await screen.lines())[0]).toBe('↻ page/3  fetch failed: read ECONNRESET; try 3 of 3 in 2s');
    controller.abort();
    await mapping;
    board.stop();
    expect(await screen.lines()).toEqual(['! total  cancelled, 2 retried  0%  0/1  3.1s']);
  });

  test.each([false, true])('a slow task says where it is (with lines: %s)', async (withLines) => {
    const { board, clock, screen } = emulatedBoard({ columns: 60 });
    const { tasks, work, started } = puppets();
    const lines = withLines ? new Lines({ board }) : undefined;
    const mapping = mapAsync(work, ['a.jpg'], { board, lines });
    await started(1);
    makeSlow(0);
    clock.advance(32_000);
    expect((await screen.lines())[0]).toBe('! a.jpg  slow, in check (check.mjs:2)                    32s');
    await tasks[0].finish();
    await mapping;
  });

  test('the total is drawn before any worker starts, and a row says that its worker is starting', async () => {
    const { board, clock, screen, writes } = emulatedBoard({ columns: 40 });
    await using pool = new Pool(TASKS, { name: 'act', board, concurrency: 1 });
    const mapping = pool.map([{ id: 'a' }]);
    expect(writes.join('')).toContain('starting');
    await vi.waitFor(() => expect(board.snapshot()).toHaveLength(2), { interval: 1 });
    clock.advance(100);
    const lines = screen.lines();
    expect(
      (await lines).map((line) =>
        line
          .replace(/\d\.\ds$/, '')
          .slice(2)
          .trim(),
      ),
    ).toEqual(['a  starting a worker', `total  ${'─'.repeat(26)}   0%`, '0/1 · starting 1 worker ·']);
    await mapping;
  });

  test('a Lines marks the row of an item that failed, until it is written again', async () => {
    const { board, clock, screen } = emulatedBoard();
    const lines = new Lines({ board, lookup: ['eu', 'us'], labels: ['eu', 'us'] });
    const work = (id: string, job: WorkerJob) => {
      job.write(`${id}->connecting`);
      if (id === 'us') throw new Error('refused');
    };
    await rejection(mapAsync(work as never, ['eu', 'us'], { lines, stopOnError: false }));
    clock.advance(600);
    expect((await screen.lines()).slice(-2)).toEqual(['eu: connecting', 'us: ✗ refused']);
    lines.set('us', 'again');
    clock.advance(100);
    expect((await screen.lines()).at(-1)).toBe('us: again');
  });

  test("tasks' logs wait for the end of a suspension, unless there are very many", async () => {
    const { board, screen, stream, writes } = emulatedBoard({ format: '{prefix}' });
    const options = { board: { stream, format: '{prefix}' } };
    await board.suspend(async () => {
      await mapAsync((text, job) => job.log(text), ['from a task'], options);
      board.log('from the program');
      expect(await screen.lines()).toEqual(['from the program']);
    });
    expect(await screen.lines()).toEqual(['from the program', 'from a task', 'total']);

    await board.suspend(() => mapAsync((text, job) => job.log(text), ['on this board'], { board }));
    expect((await screen.lines()).slice(3)).toEqual(['on this board', 'total']);

    await board.suspend(async () => {
      await mapAsync((_at, job) => job.log('\x1b[0m'.repeat(10_000)), range(30), options);
      expect(writes.join('').length).toBeGreaterThan(1_000_000);
    });
  });
});

describe('the ending', () => {
  const options = { concurrency: 1, stopOnError: false } as const;
  const work = (item: string, job: Pick<WorkerJob, 'count'>) => {
    job.count('tokens', 700_000);
    if (item.startsWith('bad')) throw errorAt('not an\nimage');
    if (item.startsWith('gone')) throw errorAt(`ENOENT: open '${item}'`, 'read.mjs:2');
  };

  test.each(['live', 'plain'] as const)('groups the failures by their reason in %s mode', async (mode) => {
    const { board, screen } = emulatedBoard({ mode });
    const items = ['gone1', ...range(12).map((at) => `bad${at}`), 'gone2', 'a', 'b'];
    await rejection(mapAsync(work, items, { ...options, board }));
    board.stop();
    expect((await screen.lines()).slice(14)).toEqual([
      mode === 'live'
        ? '✗ total  14 failed  100%  16/16  0.0s'
        : 'total  14 failed  100%  16/16  0:00  [failure]',
      '  2 succeeded · 1,400,000 tokens',
      '  12× not an image (resize.mjs:7)',
      '      bad0, bad1, bad2, bad3, bad4 and 7 more',
      "   2× ENOENT: open '<item>' (read.mjs:2)",
      '      gone1, gone2',
    ]);
  });

  test("shows five groups, each with the end of a command's standard error, and counts the rest", async () => {
    const { board, lines } = pipedBoard();
    const stderr = 'one\ntwo\n\nthree\x1b[2J\nfour\n';
    const fail = (at: number) => Promise.reject(Object.assign(errorAt(`status ${at + 100}`), { stderr }));
    await rejection(mapAsync(fail, range(7), { ...options, board }));
    expect(lines().slice(-6)).toEqual([
      '  1× status 104 (resize.mjs:7)',
      '     4',
      '     > two',
      '     > three',
      '     > four',
      '  and 2 failures with other reasons',
    ]);
  });

  test('keeps one group for a reason that holds the name of an item by chance', async () => {
    const { board, lines } = pipedBoard();
    await rejection(mapAsync(() => Promise.reject(errorAt('status 2')), range(4), { ...options, board }));
    expect(lines().slice(-3)).toEqual(['  0 succeeded', '  4× status 2 (resize.mjs:7)', '     0, 1, 2, 3']);
  });

  test('lists the failures so far if the board stops before the batch ends', async () => {
    const { board, lines } = pipedBoard();
    const { tasks, work, started } = puppets();
    const mapping = rejection(mapAsync(work, ['a', 'b'], { ...options, board }));
    await started(1);
    await tasks[0].fail(errorAt('no'));
    await started(2);
    board.stop();
    expect(lines().slice(-4)).toEqual([
      'total  1 running, 1 failed  50%  1/2  0:00  [unfinished]',
      '  0 succeeded',
      '  1× no (resize.mjs:7)',
      '     a',
    ]);
    await tasks[1].finish();
    await mapping;
  });

  test.each(['json', 'silent'] as const)('has no summary in %s mode', async (mode) => {
    const { board, text } = pipedBoard({ mode });
    await rejection(mapAsync(work, ['bad.png', 'a.png'], { ...options, board }));
    expect(text()).not.toContain('succeeded');
  });

  test.each(['live', 'plain'] as const)(
    'with clearOnComplete, only a failure leaves lines in %s mode',
    async (mode) => {
      const { board, screen } = emulatedBoard({ mode, format: '{prefix}' });
      await mapAsync(work, ['a'], { board, clearOnComplete: true, title: 'fine' });
      await rejection(mapAsync(work, ['bad'], { board, clearOnComplete: true, title: 'broken' }));
      board.stop();
      expect((await screen.lines()).slice(0, 3)).toEqual(['bad', 'broken', '  0 succeeded']);
    },
  );
});

describe('a log', () => {
  async function runFor(seconds: number, { board, clock }: ReturnType<typeof pipedBoard>) {
    const { tasks, work, started } = puppets();
    const mapping = mapAsync(work, ['a.jpg', 'b.jpg', 'c.mp4'], { board, keep: 'failed', concurrency: 3 });
    await started(3);
    makeSlow(1);
    for (let second = 1; second <= seconds; second++) {
      tasks[2].job.update({ value: second, target: 100 });
      (tasks[2].job as WorkerJob).count('frames', 2);
      clock.advance(1000);
    }
    await finishAll(tasks);
    await mapping;
    board.stop();
  }

  test('gets the total on a schedule, tasks with a bar, and a slow task at growing intervals', async () => {
    const piped = pipedBoard({ fps: 1 });
    await runFor(65, piped);
    expect(piped.lines()).toEqual([
      '[0:01] slow   b.jpg has run for 1.0s, in check (check.mjs:2)',
      '[0:02] slow   b.jpg has run for 2.0s, in check (check.mjs:2)',
      '[0:04] slow   b.jpg has run for 4.0s, in check (check.mjs:2)',
      '[0:05] c.mp4  5%  5/100  1.0/s  1m 35s left',
      '[0:05] total  3 running  1%  0/3  10 frames  36/h  4m 55s left',
      '[0:08] slow   b.jpg has run for 8.0s, in check (check.mjs:2)',
      '[0:15] c.mp4  15%  15/100  1.0/s  1m 25s left',
      '[0:15] total  3 running  5%  0/3  30 frames  36/h  4m 46s left',
      '[0:16] slow   b.jpg has run for 16s, in check (check.mjs:2)',
      '[0:30] c.mp4  30%  30/100  1.0/s  1m 10s left',
      '[0:30] total  3 running  10%  0/3  60 frames  36/h  4m 31s left',
      '[0:32] slow   b.jpg has run for 32s, in check (check.mjs:2)',
      '[1:00] c.mp4  60%  60/100  1.0/s  41s left',
      '[1:00] total  3 running  20%  0/3  120 frames  36/h  4m 01s left',
      '[1:04] slow   b.jpg has run for 1:04, in check (check.mjs:2)',
      'total  done  100%  3/3  2.8/m  1:05',
      '  3 succeeded · 130 frames',
    ]);
  });

  test.each([
    [20_000, ['[0:20]', '[0:40]', '[1:00]']],
    [Infinity, []],
  ])('with a plainInterval of %d gets totals at %j', async (plainInterval, stamps) => {
    const piped = pipedBoard({ fps: 1, plainInterval });
    await runFor(65, piped);
    expect(piped.text().match(/^\S+(?= total)/gm) ?? []).toEqual(stamps);
  });

  test('in JSON has the slow task and the counters', async () => {
    const piped = pipedBoard({ fps: 1, mode: 'json' });
    await runFor(3, piped);
    const events = piped.lines().map((line) => JSON.parse(line));
    const slow = { index: 1, prefix: 'b.jpg', where: 'in check (check.mjs:2)', at: '/app/check.mjs:2:14' };
    expect(events.filter(({ event }) => event === 'slow')).toMatchObject([
      { ...slow, elapsedMs: 1000 },
      { ...slow, elapsedMs: 2000 },
    ]);
    expect(events.filter(({ kind }) => kind === 'total').map(({ counters }) => counters.frames)).toEqual([
      2, 4, 6, 6,
    ]);
  });
});
