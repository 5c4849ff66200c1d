// node --test add-up.test.mjs
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { testJob } from 'threadboard/testing';
import addUp from './add-up.mjs';

test('adds the numbers, and logs the rest', () => {
  const job = testJob();
  assert.equal(addUp(['1', 'n/a', '2'], job), 3);
  assert.deepEqual([job.value, job.target, job.logs], [3, 3, ['Skipped n/a']]);
});

test('stops when it is cancelled', () => {
  const job = testJob({ signal: AbortSignal.abort() });
  assert.throws(() => addUp(['1'], job), { name: 'AbortError' });
});
