// Typed usage that compiled with release 0.3.0, and so must compile with every later release. Add to it, but never change it.
import { expectTypeOf, test } from 'vitest';
import {
  type FilePart,
  type ReadOptions,
  readItems,
  readPart,
  type SplitOptions,
  splitFile,
} from '../../src/files/index.js';
import {
  type BatchOptions,
  defineWorker,
  map,
  mapAsync,
  Pool,
  type PoolOptions,
  stream,
  type WorkerJob,
} from '../../src/index.js';

interface Listing {
  folders: string[];
}

const list = defineWorker(import.meta, async (folder: string): Promise<Listing> => ({ folders: [folder] }));

test('`expand` may be declared apart from its batch', async () => {
  const typed: BatchOptions<string, Listing> = { expand: ({ folders }) => folders };
  const itemsOnly: BatchOptions<string> = { expand: (_value, folder) => [`${folder}/a`] };
  const untyped: BatchOptions = { expand: (value) => [value] };
  expectTypeOf(await map(list, ['.'], typed)).toEqualTypeOf<Listing[]>();
  expectTypeOf(await new Pool(list).map(['.'], itemsOnly)).toEqualTypeOf<Listing[]>();
  expectTypeOf(await map('w', [1], untyped)).toEqualTypeOf<unknown[]>();
  for await (const { item } of stream(list, ['.'], typed)) expectTypeOf(item).toEqualTypeOf<string>();
  for (const folder of typed.expand?.({ folders: [] }, '.') ?? []) folder.toUpperCase();
});

test('`expand` may return other items than the first ones', async () => {
  const pool = new Pool(list);
  await pool.map(['.'], { expand: ({ folders }) => folders });
  await pool.map<string, typeof list>(['.'], { expand: ({ folders }) => folders });
  await mapAsync((depth: number) => depth + 1, [0], { expand: (next) => (next < 3 ? [next] : undefined) });
  for await (const { item } of pool.stream(['.'], { expand: ({ folders }) => folders }))
    expectTypeOf(item).toEqualTypeOf<string>();
});

test('`expand` may widen the type of the first items', async () => {
  const page = defineWorker(import.meta, (cursor: string | null) => ({ next: `${cursor}` }));
  const expand = ({ next }: { next: string }): (string | null)[] => [next];
  await map(page, [null], { expand });
  await new Pool(page).map([null], { expand });
  await map(page, [null], { expand: ({ next }) => new Set([next]) });
  await map(page, [null], {
    *expand({ next }) {
      yield next;
    },
  });
  await map(page, [null], { expand: ({ next }) => [next] });
  await new Pool(page).map([null], { expand: ({ next }) => [next] });
});

test('a defined worker gives the type of its data', async () => {
  const scale = defineWorker(import.meta, (n: number, job: WorkerJob) => n + job.lane, {
    setup: (data: { factor: number }) => data.factor,
  });
  const options: PoolOptions<{ factor: number }> = { workerData: { factor: 2 } };
  const pool = new Pool(scale, options);
  expectTypeOf(await pool.run(1, { onMessage: (_message, { index }) => index })).toEqualTypeOf<number>();
  await pool.close({ force: true, timeout: 1 });
});

test('files take options that were declared apart', async () => {
  const options: ReadOptions = { format: 'csv', delimiter: ';', header: true, skip: 1, encoding: 'latin1' };
  const split: SplitOptions = { ...options, size: 1 };
  const count = defineWorker(import.meta, (part: FilePart, job) => [...readPart<string>(part, job)].length);
  expectTypeOf(await map(count, await splitFile('a', split))).toEqualTypeOf<number[]>();
  expectTypeOf(await map(list, readItems<string>('a', options))).toEqualTypeOf<Listing[]>();
});
