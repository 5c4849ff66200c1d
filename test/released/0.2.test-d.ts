// Typed usage that compiled with release 0.2.0, and so must compile with every later release. Add to it, but never change it.
import { expectTypeOf, test } from 'vitest';
import {
  type BatchOptions,
  type JournalOptions,
  map,
  mapAsync,
  Pool,
  type PoolOptions,
  type ProcessOptions,
  processes,
  streamAsync,
  type TaskJob,
  type TaskOptions,
} from '../../src/index.js';
import { testJob } from '../../src/testing/index.js';

type Measure = (text: string, job: TaskJob) => Promise<number>;

test('shared options fit every kind of batch', async () => {
  const options: BatchOptions = { title: 'measure', weight: () => 1, journal: { path: 'j' } };
  await map<Measure>('w', ['a'], options);
  await mapAsync(async (id: number) => `${id}`, [1], options);
  for await (const outcome of streamAsync((text) => text.length, ['a'], options)) {
    expectTypeOf(outcome.item).toEqualTypeOf<string>();
    if (outcome.ok) expectTypeOf(outcome.value).toEqualTypeOf<number>();
  }
});

test('a journal and an engine take options that were declared apart', async () => {
  const journal: JournalOptions<string> = { path: 'j', files: (path) => [path] };
  const child: ProcessOptions = {};
  const options: PoolOptions & BatchOptions<string> = { journal, engine: processes(child) };
  expectTypeOf(await map<Measure>('w', ['a'], options)).toEqualTypeOf<number[]>();
});

test('a call takes the options of a task, and a label', async () => {
  const options: TaskOptions = { timeout: 1, onProgress: ({ index, value }) => index + value };
  const pool = new Pool<Measure>('w');
  expectTypeOf(await pool.run('a', { ...options, label: (text) => text.trim() })).toEqualTypeOf<number>();
});

test('a test job fits a worker', (_context, measure?: Measure) => {
  expectTypeOf(measure?.('a', testJob())).toEqualTypeOf<Promise<number> | undefined>();
});
