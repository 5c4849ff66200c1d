import { pathToFileURL } from 'node:url';
import { expectTypeOf, test } from 'vitest';
import { serve } from '../src/cluster/index.js';
import {
  Board,
  type DefinedWorker,
  defineWorker,
  isMain,
  type Job,
  Lines,
  map,
  mapAsync,
  Pool,
  statusLogger,
  stream,
  sweep,
  type TaskError,
  type TaskJob,
  type WorkerJob,
} from '../src/index.js';
import { testJob } from '../src/testing/index.js';

type Measure = (text: string, job: TaskJob) => Promise<number>;

test('the worker function gives the item and result types', async () => {
  expectTypeOf(await map<Measure>('w', ['a'])).toEqualTypeOf<number[]>();
  expectTypeOf(await map<(item: number) => bigint>('w', [1])).toEqualTypeOf<bigint[]>();
  expectTypeOf(await map('w', [1])).toEqualTypeOf<unknown[]>();
  expectTypeOf(await new Pool<Measure>('w').run('a')).toEqualTypeOf<number>();
  await map<Measure>('w', ['a'], { label: (item) => item.toUpperCase() });
  // @ts-expect-error: an item of the wrong type
  await map<Measure>('w', [1]);
  // @ts-expect-error: an item of the wrong type
  await sweep<Measure>('w', [1]);
});

test('with no type argument, the items give their own type', async () => {
  await map('w', ['a'], { label: (item) => item.toUpperCase() });
  await new Pool('w').map(['a'], { label: (item) => item.toUpperCase() });
  await new Pool<(range: [number, number]) => void>('w').map([[0, 1]]);
  for await (const { item } of stream('w', ['a'])) expectTypeOf(item).toEqualTypeOf<string>();
});

test('`ok` narrows an outcome', async () => {
  for await (const outcome of stream<Measure>('w', ['a'])) {
    if (outcome.ok) expectTypeOf(outcome.value).toEqualTypeOf<number>();
    else expectTypeOf(outcome.error).toEqualTypeOf<TaskError<string>>();
  }
});

test('mapAsync and track infer from their arguments', async () => {
  expectTypeOf(await mapAsync(async (item) => item.length, ['a'])).toEqualTypeOf<number[]>();
  expectTypeOf(new Board().track([1])).toEqualTypeOf<Iterable<number> & { readonly job: Job }>();
});

test('a Lines is an array, and a pool takes any', () => {
  const lines = new Lines({ data: ['a'] });
  expectTypeOf(lines).toExtend<string[]>();
  expectTypeOf(lines.map((item) => item.length)).toEqualTypeOf<number[]>();
  new Pool('w', { lines });
});

test("a status logger has its logger's members and those that were added", () => {
  const log = statusLogger({ level: 'info' }).custom('ask', (question: string) => question.length);
  expectTypeOf(log.level).toEqualTypeOf<string>();
  expectTypeOf(log.ask('?')).toEqualTypeOf<number>();
  log.statusEnd('x', 'done', (text) => expectTypeOf(text).toEqualTypeOf<string>());
});

const measure = defineWorker(
  import.meta,
  async (file: { path: string }, job) => file.path.length + job.lane,
  {
    setup(data: { root: string }, { lane }) {
      return data.root + lane;
    },
  },
);

test('a defined worker gives the item, result and workerData types', async () => {
  const items = [{ path: 'a' }];
  expectTypeOf(isMain).toEqualTypeOf<boolean>();
  expectTypeOf(measure).toEqualTypeOf<DefinedWorker<{ path: string }, Promise<number>, { root: string }>>();
  expectTypeOf(await map(measure, items, { workerData: { root: '/' } })).toEqualTypeOf<number[]>();
  expectTypeOf(await new Pool(measure).run(items[0])).toEqualTypeOf<number>();
  expectTypeOf(new Pool(measure)).toEqualTypeOf<Pool<typeof measure>>();
  expectTypeOf(await measure(items[0], testJob())).toEqualTypeOf<number>();
  for await (const outcome of stream(measure, items))
    if (outcome.ok) expectTypeOf(outcome.value).toEqualTypeOf<number>();
  await sweep(measure, items, { workerData: { root: '/' } });
  await serve(measure, { url: 'redis://', queue: 'q', workerData: { root: '/' } });
});

test('a defined worker refuses the wrong types', async () => {
  // @ts-expect-error: an item of the wrong type
  await map(measure, ['a']);
  // @ts-expect-error: an item of the wrong type
  stream(measure, [{ path: 1 }]);
  // @ts-expect-error: an item of the wrong type
  await new Pool(measure).run('a');
  // @ts-expect-error: an item of the wrong type
  await sweep(measure, ['a']);
  // @ts-expect-error: an item of the wrong type
  await new Pool(measure).map(['a']);
  // @ts-expect-error: workerData of the wrong type
  await map(measure, [], { workerData: { root: 1 } });
  // @ts-expect-error: workerData of the wrong type
  new Pool(measure, { workerData: 'root' });
  // @ts-expect-error: workerData of the wrong type
  await sweep(measure, [], { workerData: 'root' });
  // @ts-expect-error: a function that was not defined as a worker
  await map((n: number) => n, [1]);
});

test('items keep their own type', async () => {
  const items = [{ path: 'a', size: 1 }];
  await map(measure, items, { weight: (item) => item.size, label: (item) => `${item.size}` });
  await map(measure, [{ path: 'a', size: 1 }], { weight: (item) => item.size });
  await new Pool(measure).run({ path: 'a', size: 1 }, { label: (item) => `${item.size}` });
  for await (const { item } of stream(measure, items)) expectTypeOf(item.size).toEqualTypeOf<number>();
  for await (const { item } of new Pool(measure).stream(items))
    expectTypeOf(item.size).toEqualTypeOf<number>();
});

test('literal items fit a worker that takes a tuple or a union', async () => {
  await map(
    defineWorker(import.meta, ([start, stop]: [number, number]) => stop - start),
    [[0, 1]],
  );
  await map(
    defineWorker(import.meta, (mode: 'fast' | 'slow') => mode),
    ['fast', 'slow'],
  );
  await map(
    defineWorker(import.meta, (task: { mode: 'fast' | 'slow' }) => task),
    [{ mode: 'fast' }],
  );
  await map(
    defineWorker(import.meta, () => 1),
    [1, 2],
  );
});

test('`expand` gets the result, and returns items', async () => {
  const list = defineWorker(import.meta, async (folder: string) => ({ folders: [folder] }));
  await map(list, ['.'], { expand: ({ folders }) => folders });
  await map(list, ['.'], { expand: ({ folders }, parent) => folders.map((name) => `${parent}/${name}`) });
  await new Pool(list).map(['.'], { expand: ({ folders }, _parent) => folders });
  // @ts-expect-error: the new items are of the wrong type
  await map(list, ['.'], { expand: ({ folders }) => [folders.length] });
  // @ts-expect-error: the new items are of the wrong type
  await new Pool(list).map(['.'], { expand: ({ folders }) => [folders.length] });
});

test('the released ways to name and type a worker still compile', async () => {
  expectTypeOf(await map(pathToFileURL('w'), [1], { workerData: 1 })).toEqualTypeOf<unknown[]>();
  expectTypeOf(await map<Measure, 'a'>(new URL('file:///w'), ['a'], { workerData: 1 })).toEqualTypeOf<
    number[]
  >();
  expectTypeOf(await map<(n: number, job: WorkerJob) => string>('w', [1])).toEqualTypeOf<string[]>();
  await mapAsync((item: number, job: TaskJob) => item + job.index, [1]);
  const pool: Pool<Measure> = new Pool('w');
  await Promise.all(['a'].map((item) => pool.run(item)));
  await new Pool<(range: [number, number]) => void>('w').run([0, 1]);
});
