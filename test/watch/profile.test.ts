import { setTimeout as delay } from 'node:timers/promises';
import { expect, test, vi } from 'vitest';
import { mapAsync, streamAsync, sweep } from '../../src/index.js';
import type { Findings } from '../../src/watch/profile/profile.js';
import { formatReport } from '../../src/watch/profile/report.js';
import { Timeline } from '../../src/watch/profile/timeline.js';
import { threadboard } from '../support/cli.js';
import { plainBoard, poolOf, range, TASKS } from '../support/pools.js';
import { until } from '../support/process.js';

test('the report has figures, a row for each lane, and the verdict', () => {
  const timeline = new Timeline();
  const series = (...spans: [number, number, number?][]) => {
    const made = timeline.series();
    for (const span of spans) timeline.add(made, ...span);
    return made;
  };
  const row = { lanes: 1, tasks: 2, awaiting: series() };
  const straggler = { index: 3, label: 'd.png', ms: 716.8 };
  const findings: Findings = {
    timeline,
    wallMs: 1024,
    rows: [
      {
        ...row,
        busyMs: 921.6,
        starting: series([0, 102.4]),
        working: series([102.4, 1024]),
        copying: series(),
      },
      {
        ...row,
        busyMs: 102.4,
        starting: series([0, 102.4]),
        working: series([102.4, 307.2, 0.5]),
        copying: series([102.4, 307.2, 0.5]),
      },
    ],
    unused: 0,
    causes: new Map([
      ['main', series([0, 307.2])],
      ['tail', series([307.2, 1024])],
    ]),
    bytes: 0,
    straggler,
  };
  const stats = {
    completed: 4,
    failed: 0,
    retried: 0,
    running: 0,
    queued: 0,
    wallMs: 1024,
    threads: [],
    slowest: [straggler],
  };
  expect(formatReport(stats, findings, { columns: 29, unicode: false }).split('\n')).toEqual([
    '4 completed, 0 failed, 0 retried in 1.02 s',
    'thread  items    busy',
    '     1      2  922 ms   90% working  10% starting   0% copying   0% waiting',
    '     2      2  102 ms   10% working  10% starting  10% copying  70% waiting',
    'slowest  index  item',
    ' 717 ms      3  d.png',
    '',
    'thread  0             1.02 s',
    '     1  ss##################',
    expect.stringMatching(/^ {5}2 {2}ss(#c#c|c#c#|#cc#|c##c)\.{14}$/),
    '        # working  s starting  c copying  . waiting',
    '',
    `One long item at the end, item 3 ("d.png", 717 ms), cost 35% of the lanes' time: start long items first, or split them.`,
  ]);
});

test("a thread's start and its copying are measured", async () => {
  const { board, text } = plainBoard();
  const pool = poolOf('records', { board, stats: true, concurrency: 1 });
  await pool.map(range(4).map(() => 50_000));
  await pool.close();
  expect(text()).toMatch(/ [1-9]\d*% starting +[1-9]\d*% copying/);
});

test('awaiting is shown apart from working, and more lanes are advised', async () => {
  const { board, text } = plainBoard();
  const pool = poolOf('waitAndWork', { board, stats: true, concurrency: 1 });
  await pool.ready();
  await pool.map(range(10).map(() => ({ awaitMs: 100, workMs: 20 })));
  await pool.close();
  const [working, awaiting] = (/(\d+)% working +(\d+)% awaiting/.exec(text()) ?? []).slice(1).map(Number);
  expect([working > 0, awaiting > working]).toEqual([true, true]);
  expect(text()).toMatch(/Awaiting inside the tasks took \d+% of the lanes' time: raise `concurrency`/);
});

test('a stream that is left early has its report', async () => {
  const { board, text } = plainBoard();
  for await (const _ of streamAsync(async () => {}, range(8), { board, stats: true })) {
    await until(() => text().includes('8/8'));
    break;
  }
  expect(text()).toMatch(/^8 completed/m);
});

test('lanes past the last row share it', async () => {
  const { board, text } = plainBoard();
  await mapAsync(() => delay(1), range(300), { board, stats: true, concurrency: Infinity });
  expect(text()).toMatch(/\n +256 +1 .*\n +\+44 +44 .*% working/);
});

test('--stats draws the timeline below the last row of the board', async () => {
  vi.stubEnv('LC_ALL', 'C.UTF-8');
  const { stderr } = await threadboard(['run', 'primes', '0:10', '-c', '3', '--stats']);
  expect(stderr).toMatch(
    /^total .*\n1 completed.*\n2 more lanes had no work\n.*\n +1 {2}[█░▒·]{71}\n.*\n\nStarting up cost .*\n$/s,
  );
});

test('a worker that will not load gets no report', async () => {
  const { stderr } = await threadboard([
    'run',
    TASKS,
    'a',
    '--name',
    'missing',
    '--stats',
    '--mode',
    'silent',
  ]);
  expect(stderr).toMatch(/^threadboard: .*\n$/);
});

test('a sweep refuses both options', async () => {
  await expect(sweep(TASKS, [1], { stats: true } as object)).rejects.toThrow(
    'a sweep has a pool for each level',
  );
  await expect(sweep(TASKS, [1], { trace: 't' } as object)).rejects.toThrow(
    'a sweep has a pool for each level',
  );
});
