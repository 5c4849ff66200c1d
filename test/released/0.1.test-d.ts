// Typed usage that compiled with release 0.1.0, and so must compile with every later release. Add to it, but never change it.
import { expectTypeOf, test } from 'vitest';
import { type ClusterOptions, cluster, type Server, serve } from '../../src/cluster/index.js';
import {
  BatchError,
  type BatchOptions,
  Board,
  type BoardOptions,
  type JobFields,
  type JobState,
  Lines,
  map,
  mapAsync,
  type Outcome,
  Pool,
  type PoolOptions,
  type PoolStats,
  type Preset,
  type SweepOptions,
  statusLogger,
  stream,
  sweep,
  TaskError,
  type TaskJob,
  type TaskOptions,
} from '../../src/index.js';

type Measure = (text: string, job: TaskJob) => Promise<number>;
type Items<Item> = Iterable<Item> | AsyncIterable<Item>;

test('options with no type argument fit any batch', async () => {
  const options: BatchOptions = { retries: 1 };
  expectTypeOf(await map<Measure>('w', ['a'], options)).toEqualTypeOf<number[]>();
  expectTypeOf(await map<Measure>('w', ['a'], { ...options, concurrency: 2 })).toEqualTypeOf<number[]>();
  expectTypeOf(await new Pool<Measure>('w').map(['a'], options)).toEqualTypeOf<number[]>();
  expectTypeOf(await mapAsync((text: string) => text.length, ['a'], options)).toEqualTypeOf<number[]>();
  expectTypeOf(await mapAsync((text) => text.length, ['a'], options)).toEqualTypeOf<number[]>();
  for await (const { item } of stream('w', ['a'], options)) expectTypeOf(item).toEqualTypeOf<string>();
  for await (const { item } of new Pool<Measure>('w').stream(['a'], options)) item.toUpperCase();
});

test('options for wider items fit narrower ones, and may be extended', async () => {
  interface Settings extends PoolOptions, BatchOptions<{ path: string }> {
    verbose?: boolean;
  }
  const settings: Settings = { label: ({ path }) => path };
  const narrower: BatchOptions<{ path: string; size: number }> = settings;
  await map<(file: { path: string; size: number }) => void>('w', [{ path: 'a', size: 1 }], settings);
  await mapAsync((file) => file.size, [{ path: 'a', size: 1 }], settings);
  await mapAsync((file) => file.size, [{ path: 'a', size: 1 }], narrower);
});

test('a function may pass its options on', () => {
  const measure = <Item extends string>(items: Item[], options?: BatchOptions<Item>) =>
    new Pool<Measure>('w').map<Item>(items, options);
  const each = <Item, Result>(work: (item: Item) => Result, items: Item[], options: BatchOptions = {}) =>
    mapAsync(work, items, options);
  expectTypeOf(measure(['a'])).resolves.toEqualTypeOf<number[]>();
  expectTypeOf(each(String, [1])).resolves.toEqualTypeOf<string[]>();
});

test('a subclass may override the methods of a pool', () => {
  class Typed extends Pool<Measure> {
    override run(item: string, options?: TaskOptions): Promise<number> {
      return super.run(item, options);
    }
    override map<Item extends string>(items: Items<Item>, options?: BatchOptions<Item>): Promise<number[]> {
      return super.map(items, options);
    }
    override stream<Item extends string>(
      items: Items<Item>,
      options?: BatchOptions<Item>,
    ): AsyncIterable<Outcome<Item, number>> {
      return super.stream(items, options);
    }
    override close(): Promise<void> {
      return super.close();
    }
  }
  class Plain extends Pool<Measure> {
    override map(items: Items<string>, options?: BatchOptions<string>) {
      return super.map(items, options);
    }
  }
  class Untyped extends Pool {
    override map<Item>(items: Items<Item>, options: BatchOptions<Item> = {}) {
      return super.map(items, { retries: 1, ...options });
    }
  }
  class Forwarding extends Pool<Measure> {
    override map(...args: Parameters<Pool<Measure>['map']>) {
      return super.map(...args);
    }
  }
  const pools: Pool<Measure>[] = [new Typed('w'), new Plain('w'), new Forwarding('w')];
  expectTypeOf(pools[0].stats()).toEqualTypeOf<PoolStats>();
  expectTypeOf(new Untyped('w').map([1])).resolves.toEqualTypeOf<unknown[]>();
});

test('errors narrow by their class', (error: unknown) => {
  if (error instanceof BatchError) expectTypeOf(error.errors[0].index).toEqualTypeOf<number>();
  if (error instanceof TaskError) expectTypeOf(error.attempts).toEqualTypeOf<number>();
});

test('the display takes options that were declared apart', () => {
  const preset: Preset = { barCompleteChar: '#', barIncompleteChar: '-' };
  const options: BoardOptions = { mode: 'plain', preset, layout: (job: JobState) => job.prefix };
  const fields: Partial<JobFields> = { prefix: 'a', target: 2 };
  const board = new Board(options);
  const numbers: Iterable<number> = board.track([1], fields);
  board.job(fields).tick([...numbers].length);
  new Lines<string>({ data: ['a'], board }).set('id', 'b');
  statusLogger(console, { board }).status('a', 1);
});

test('sweeps and clusters take options that were declared apart', async () => {
  const where: ClusterOptions = { url: 'redis://', queue: 'q' };
  const options: SweepOptions = { levels: [1, 2], engine: cluster(where) };
  expectTypeOf((await sweep<Measure>('w', ['a'], options)).rows[0].speedup).toEqualTypeOf<number>();
  expectTypeOf(await serve('w', where)).toEqualTypeOf<Server>();
});
