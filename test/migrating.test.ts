// Each mapping of docs/migrating.md runs beside the tool that it comes from.
import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { setImmediate } from 'node:timers/promises';
import pMap, { pMapIterable, pMapSettled } from 'p-map';
import { Piscina } from 'piscina';
import { describe, expect, onTestFinished, test } from 'vitest';
import { mapAsync, Pool, streamAsync, type TaskError } from '../src/index.js';
import { CLI } from './support/cli.js';
import { fixture, folderWith } from './support/files.js';
import { range, rejection, toArray } from './support/pools.js';
import { run, until } from './support/process.js';

const board = { mode: 'silent' } as const;

describe('piscina', () => {
  function pools(options = {}) {
    const filename = fixture('piscina-worker.js');
    const theirs = new Piscina({ filename, maxThreads: 1, ...options });
    const ours = new Pool(filename, { concurrency: 1, board, ...options });
    onTestFinished(async () => void (await Promise.all([theirs.destroy(), ours.close()])));
    return { theirs, ours };
  }

  test('the options that are the same give the same', async () => {
    const resourceLimits = { maxOldGenerationSizeMb: 77 };
    const { theirs, ours } = pools({
      name: 'settings',
      workerData: { a: 1 },
      env: { B: '2' },
      execArgv: ['--no-warnings'],
      resourceLimits,
    });
    const expected = [{ a: 1 }, '2', ['--no-warnings'], 77];
    expect([await theirs.run(0), await ours.run(0)]).toEqual([expected, expected]);
  });

  test('buffers move both ways', async () => {
    const { theirs, ours } = pools();
    const sent = range(3).map(() => new Uint8Array([1, 2]));
    const results = [
      await theirs.run(sent[0], { transferList: [sent[0].buffer] }),
      await ours.run(sent[1], { transfer: [sent[1].buffer] }),
      await ours.run(Piscina.move(sent[2])),
    ];
    expect(results).toEqual(range(3).map(() => new Uint8Array([2, 1])));
    expect(sent.map(({ length }) => length)).toEqual([0, 0, 0]);
  });

  test('errors and counts correspond', async () => {
    const { theirs, ours } = pools();
    const thrown = await rejection<Error>(theirs.run(0, { name: 'fail' }));
    expect((await rejection<TaskError>(ours.run(0, { name: 'fail' }))).cause).toMatchObject({
      message: thrown.message,
    });
    expect(ours.stats().completed + ours.stats().failed).toBe(theirs.completed);
  });

  test('a signal and `close` end the work, as `destroy` does', async () => {
    const [{ ours }, stop] = [pools(), new AbortController()];
    const calls = range(3).map(() => rejection(ours.run(0, { name: 'wait', signal: stop.signal })));
    await until(() => ours.stats().running === 1);
    expect(ours.stats().queued).toBe(2);
    stop.abort('stopped');
    await ours.close();
    expect(await Promise.all(calls)).toEqual(['stopped', 'stopped', 'stopped']);
  });
});

describe('p-map and asyncio', () => {
  test('`concurrency: Infinity` runs all at once', async () => {
    let started = 0;
    async function mapper(item: number, index: number) {
      started++;
      while (started % 12 > 0) await setImmediate();
      return item + index;
    }
    const options = { concurrency: Infinity, board };
    expect(await mapAsync((item, job) => mapper(item, job.index), range(12), options)).toEqual(
      await pMap(range(12), mapper),
    );
  });

  test('failures correspond', async () => {
    const mapper = (item: number) => (item === 1 ? Promise.reject(new Error('one')) : item);
    const { errors } = await rejection(mapAsync(mapper, range(3), { stopOnError: false, board }));
    const theirs = await rejection<AggregateError>(pMap(range(3), mapper, { stopOnError: false }));
    expect(errors.map(({ cause }) => cause)).toEqual(theirs.errors);

    const outcomes = await toArray(streamAsync(mapper, range(3), { board }));
    const settled = await pMapSettled(range(3), mapper);
    expect(outcomes.map(({ ok }) => ok)).toEqual(settled.map(({ status }) => status === 'fulfilled'));
  });

  test('`ordered: false` yields as `preserveOrder: false` does', async () => {
    const mapper = (item: number) => (item === 0 ? new Promise(() => {}) : item);
    const theirs = pMapIterable([0, 1], mapper, { concurrency: 2, preserveOrder: false });
    const ours = streamAsync(mapper, [0, 1], { concurrency: 2, ordered: false, board });
    const first = async <Item>(items: AsyncIterable<Item>) => {
      for await (const item of items) return item;
    };
    expect(await first(ours)).toMatchObject({ value: await first(theirs) });
  });

  test('a promise in an array reaches the function as it is', async () => {
    expect(await mapAsync((item) => item instanceof Promise, [Promise.resolve(1)], { board })).toEqual([
      true,
    ]);
  });
});

const hasParallel = spawnSync('parallel', ['--version'], { encoding: 'utf8' }).stdout?.startsWith('GNU');

describe.runIf(hasParallel)('GNU parallel', () => {
  const FILES = {
    'a b.log': '2\n1\n',
    'c.log': '3\n',
    paths: 'logs/a.tar.gz\nplain\n/x.y/z\n',
    'rows.tsv': 'a\tx\nb c\ty\n',
  };
  const PLACES = '{} {.} {/} {//} {/.} {#}';
  const FLAKY = `'echo {} >> tries; false'`;
  const SECOND_FAILS = `'echo {} >> tries; test {} != plain'`;

  test.each([
    ['parallel -k wc -l ::: *.log', `$exec --glob '*.log' -- wc -l`],
    ['parallel -k echo ::: a b', `printf '%s\\n' a b | $exec -- echo`],
    [
      `parallel 'sort {} > {.}.out' ::: *.log; cat *.out`,
      `$exec --glob '*.log' --shell -- 'sort {} > {.}.out'; cat *.out`,
    ],
    [`parallel -k -j 4 echo ${PLACES} :::: paths`, `$exec -j 4 --input paths -- echo ${PLACES}`],
    [
      `printf 'a\\nb\\0' | parallel -0 --dry-run echo | wc -l`,
      `printf 'a\\nb\\0' | $exec -0 --dry-run -- echo | wc -l`,
    ],
    [
      `parallel --timeout 1 sleep ::: 50 || echo ended`,
      `echo 50 | $exec --timeout 1s -- sleep || echo ended`,
    ],
    [
      `parallel --retries 3 ${FLAKY} ::: a; cat tries`,
      `echo a | $exec --retries 2 --shell -- ${FLAKY}; cat tries`,
    ],
    [
      `parallel -j 1 --halt now,fail=1 -a paths ${SECOND_FAILS}; cat tries`,
      `$exec -j 1 --fail-fast -i paths --shell -- ${SECOND_FAILS}; cat tries`,
    ],
    [
      `for run in 1 2; do parallel -j 1 --joblog j --resume-failed -a paths ${SECOND_FAILS}; done; cat tries`,
      `for run in 1 2; do $exec -j 1 --journal j -i paths --shell -- ${SECOND_FAILS}; done; cat tries`,
    ],
    [
      `parallel -k --colsep '\\t' echo {2} {1} :::: rows.tsv`,
      '$exec -i rows.tsv --format csv --delimiter tab --no-header -- echo {2} {1}',
    ],
    [
      `parallel -k --colsep '\\t' --header : echo {a} :::: rows.tsv`,
      '$exec -i rows.tsv --format csv -- echo {a}',
    ],
  ])('%s', async (theirs, ours) => {
    const [expected, { stdout }] = await Promise.all(
      [theirs, ours].map((script) => {
        const cwd = folderWith(FILES);
        const env = {
          exec: `${process.execPath} ${CLI} exec`,
          PARALLEL_HOME: join(cwd, '.parallel'),
          HOME: cwd,
        };
        return run('sh', ['-c', script], { cwd, env });
      }),
    );
    expect(stdout).not.toBe('');
    expect(stdout).toBe(expected.stdout);
  });
});
