import { expect, test } from 'vitest';
import { mapAsync, type TaskError } from '../../src/index.js';
import { poolOf, rejection, stage } from '../support/pools.js';

const board = { mode: 'silent' } as const;
const fail = (status: number) => Promise.reject(Object.assign(new Error(`HTTP ${status}`), { status }));

test('`retryIf` makes a failure final, and is not asked about the last attempt', async () => {
  const asked: string[] = [];
  const retryIf = ({ item, attempts }: TaskError) => asked.push(`${item}/${attempts}`) > 0 && item !== 404;
  const options = { board, retries: 2, retryIf, stopOnError: false, concurrency: 1 };
  const { errors } = await rejection(mapAsync(fail, [404, 503], options));
  expect(errors.map(({ attempts }) => attempts)).toEqual([1, 3]);
  expect(asked).toEqual(['404/1', '503/1', '503/2']);
});

test("`retryIf` sees a thread's error, and a final failure stops `map` before the next item", async () => {
  const { trace, traced } = stage();
  const retryIf = ({ cause }: TaskError) => Object(cause).code !== 'E_QUOTA';
  const pool = poolOf('act', { concurrency: 1, defaults: { retries: 3, retryIf } });
  const { errors } = await rejection(pool.map([{ trace, end: 'throw' }, { trace }], { batchSize: 2 }));
  expect([errors[0].attempts, traced()]).toEqual([1, ['0']]);
});

test.each([
  [() => JSON.parse('{'), 'JSON'],
  [async () => false, 'Expected `retryIf()` to be true or false'],
])('a `retryIf` that throws or is async ends the batch', async (retryIf, message) => {
  const error = await rejection<Error>(
    mapAsync(fail, [500], { board, retries: 1, retryIf: retryIf as () => boolean }),
  );
  expect(error.message).toContain(message);
});
