import { setTimeout as delay } from 'node:timers/promises';
import { describe, expect, test, vi } from 'vitest';
import { mapAsync, type Pool, type PoolOptions, streamAsync, sweep } from '../../src/index.js';
import type { Findings } from '../../src/watch/profile/profile.js';
import { formatReport } from '../../src/watch/profile/report.js';
import { Timeline } from '../../src/watch/profile/timeline.js';
import { threadboard } from '../support/cli.js';
import { block, plainBoard, poolOf, range, stage, TASKS, toArray } from '../support/pools.js';
import { until } from '../support/process.js';

const naps = (count: number, ms: number) => range(count).map(() => ({ ms }));

/** The last line of the report on `work`. That is to take about `ms`, which dwarfs start-up however slow the machine. */
async function verdictOn(work: (pool: Pool, ms: number) => Promise<unknown>, options: PoolOptions = {}) {
  const { board, text } = plainBoard();
  const pool = poolOf('act', { board, stats: true, keep: 'failed', ...options });
  await pool.map([{}, {}]);
  await work(pool, Math.max(400, 4 * pool.stats().wallMs));
  await pool.close();
  return text().trimEnd().split('\n').at(-1);
}

/** Items for as long as `ms`. */
function* lasting<Item>(ms: number, next: () => Item) {
  for (const end = performance.now() + ms; performance.now() < end; ) yield next();
}

describe('the verdict names', () => {
  test('one long item at the end', async () => {
    const label = (_: unknown, index: number) => `scan-${index}`;
    const verdict = await verdictOn((pool, ms) => pool.map([...naps(7, 1), { ms }], { label }));
    expect(verdict).toMatch(
      /^One long item at the end, item 7 \("scan-7", .*\), cost \d+% .*: start long items first/,
    );
  });

  test('one long item that a cancellation cut short', async () => {
    const verdict = await verdictOn((pool, ms) =>
      pool.map([{}, {}, { end: 'poll' }], { signal: AbortSignal.timeout(Math.round(ms)) }).catch(() => {}),
    );
    expect(verdict).toMatch(/^One long item at the end, item 2 /);
  });

  test('too few items, when the last is no longer than the rest', async () => {
    const { board, text } = plainBoard();
    await mapAsync(() => delay(400), range(3), { board, stats: true, concurrency: 2 });
    expect(text()).toMatch(/\nRunning out of items/);
  });

  test('a source that awaits', async () => {
    async function* items(ms: number) {
      for (const item of naps(20, 1)) yield delay(ms / 20, item);
    }
    expect(await verdictOn((pool, ms) => pool.map(items(ms)))).toMatch(/^A slow source/);
  });

  test('a source that computes', async () => {
    const next = () => block(20) && { ms: 1 };
    expect(await verdictOn((pool, ms) => pool.map(lasting(ms, next)))).toMatch(/^A slow source/);
  });

  test.each([
    ['awaits', delay],
    ['computes', block],
  ])('a reader that %s', async (_how, wait) => {
    const verdict = await verdictOn(async (pool, ms) => {
      const end = performance.now() + ms;
      for await (const _ of pool.stream(lasting(Infinity, () => ({ ms: 1 })))) {
        await wait(10);
        if (performance.now() > end) break;
      }
    });
    expect(verdict).toMatch(/^A slow reader/);
  });

  test('a reader that is still busy when all the work is done', async () => {
    const { board, text } = plainBoard();
    const options = { board, stats: true, concurrency: 2 };
    for await (const _ of streamAsync(async () => {}, range(8), options)) await delay(50);
    expect(text()).toMatch(/\nA slow reader/);
  });

  test('ordered output', async () => {
    const { gate, open } = stage();
    const verdict = await verdictOn(async (pool, ms) => {
      const outcomes = toArray(pool.stream([{ gate }, ...range(20).map(() => ({ bytes: 2 ** 22 }))]));
      // The results behind the first fill the buffer, and only the first still runs.
      await until(() => pool.stats().completed > 10 && pool.stats().running === 1);
      await delay(Math.max(ms, 5 * pool.stats().wallMs));
      open();
      await outcomes;
    });
    expect(verdict).toMatch(/^Ordered output/);
  });

  test('a rate limit', async () => {
    const verdict = await verdictOn((pool, ms) => pool.map(naps(Math.ceil(ms / 20), 1)), {
      rateLimit: { count: 2, interval: 40 },
    });
    expect(verdict).toMatch(/^The rate limit/);
  });

  test.each([
    ['items', range(20_000).map((id) => ({ id }))],
    ['results', 20_000],
  ])('large %s', async (_what, item) => {
    const verdict = await verdictOn((pool, ms) =>
      toArray(
        pool.stream(
          lasting(ms, () => item),
          { name: 'records', ordered: false },
        ),
      ),
    );
    expect(verdict).toMatch(/^Copying large items and results, [\d.]+ [kM]B each, cost/);
  });

  test('a busy main thread', async () => {
    const verdict = await verdictOn(async (pool, ms) => {
      const timer = setInterval(() => block(ms / 3), 1);
      await pool.map(naps(30, 2), { batchSize: 1 }).finally(() => clearInterval(timer));
    });
    expect(verdict).toMatch(/^A busy main thread/);
  });

  test('calls that are awaited one by one', async () => {
    const verdict = await verdictOn(async (pool, ms) => {
      for (const item of naps(4, ms / 4)) await pool.run(item);
    });
    expect(verdict).toMatch(/^Having too few calls at once/);
  });

  test('threads that are replaced', async () => {
    expect(await verdictOn((pool) => pool.map(naps(4, 1)), { maxItemsPerThread: 1 })).toMatch(/^Starting up/);
  });

  test('the work itself, when nothing else is in its way', async () => {
    const { board, text } = plainBoard();
    await mapAsync(() => delay(400), range(2), { board, stats: true, concurrency: 2 });
    expect(text()).toMatch(/\nThe work itself took \d+%/);
  });
});

test('the report has figures, a row for each lane, and the verdict', () => {
  const timeline = new Timeline();
  const series = (...spans: [number, number, number?][]) => {
    const made = timeline.series();
    for (const span of spans) timeline.add(made, ...span);
    return made;
  };
  const row = { lanes: 1, tasks: 2 };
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

test('the time for which a pool has no work is left out', async () => {
  const { board, text } = plainBoard();
  const pool = poolOf('echo', { board, stats: true, concurrency: 1 });
  await pool.run(1);
  await delay(3 * pool.stats().wallMs);
  await pool.run(2);
  await pool.close();
  expect(text()).toMatch(/\nStarting up cost/);
});

test('a stream that is left early has its report', async () => {
  const { board, text } = plainBoard();
  for await (const _ of streamAsync(async () => {}, range(8), { board, stats: true })) {
    await delay(20);
    break;
  }
  expect(text()).toMatch(/^8 completed/m);
});

test('lanes past the last row share it', async () => {
  const { board, text } = plainBoard();
  await mapAsync(() => delay(1), range(300), { board, stats: true, concurrency: Infinity });
  expect(text()).toMatch(/\n +256 +1 .*\n +\+44 +44 .* 0% starting +0% copying/);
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
