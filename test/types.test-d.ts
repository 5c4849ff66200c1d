import { expectTypeOf, test } from 'vitest';
import {
  Board,
  Lines,
  map,
  mapAsync,
  Pool,
  statusLogger,
  stream,
  sweep,
  type TaskError,
  type TaskJob,
} from '../src/index.js';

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
  expectTypeOf(new Board().track([1])).toEqualTypeOf<Iterable<number>>();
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
