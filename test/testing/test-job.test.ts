import { expect, test } from 'vitest';
import { testJob } from '../../src/testing/index.js';
import primes from '../../workers/primes.js';
import { node, script } from '../support/process.js';

test('a worker runs as a plain function, and its reports can be read', () => {
  const job = testJob();
  expect(primes('0:100', job)).toBe(25);
  expect(job).toMatchObject({ index: 0, attempt: 1, value: 100, target: 100, aborted: false });
});

test('it keeps every log and write', () => {
  const job = testJob({ index: 3, attempt: 2 });
  job.write('a->first');
  job.write('second');
  job.log('%d items', 2, { a: 1 });
  expect(job).toMatchObject({ index: 3, attempt: 2, prefix: 'a', summary: 'second' });
  expect([job.writes, job.logs]).toEqual([['a->first', 'second'], ['2 items { a: 1 }']]);
});

test('it keeps a copy of each message, and has a lane', () => {
  const job = testJob({ lane: 2 });
  const found = { primes: [2] };
  job.send(found);
  found.primes.push(3);
  job.send(found);
  expect([job.lane, testJob().lane, job.messages]).toEqual([2, 0, [{ primes: [2] }, { primes: [2, 3] }]]);
  expect(() => job.send(() => {})).toThrow('`job.send` cannot send this message');
});

test('a child has fields of its own, and logs with its parent', () => {
  const job = testJob();
  const child = job.child({ prefix: 'part', target: 2 });
  child.tick();
  child.log('half');
  child.complete();
  expect([child.value, job.value, job.logs]).toEqual([1, 0, ['half']]);
});

test('what it is told to transfer stays readable', () => {
  const bytes = new Uint8Array([1, 2]);
  testJob().transfer(bytes.buffer);
  expect([...bytes]).toEqual([1, 2]);
});

test('a signal aborts it', () => {
  const controller = new AbortController();
  const job = testJob({ signal: controller.signal });
  controller.abort('enough');
  expect([job.aborted, job.signal.reason]).toEqual([true, 'enough']);
});

test('it refuses what a real job refuses, and unknown options', () => {
  expect(() => testJob().update({ status: 'fine' as never })).toThrow('Expected `status` to be one of');
  expect(() => testJob({ attempts: 2 } as never)).toThrow('Unknown option `attempts`');
});

test('the package offers it, and it prints nothing', async () => {
  const code = `import { testJob } from 'threadboard/testing'; testJob().log('quiet')`;
  expect(await node(script(code))).toMatchObject({ code: 0, stdout: '', stderr: '' });
});
