import assert from 'node:assert/strict';
import { stream } from 'threadboard';
import { count, WORK } from '../common.js';

async function streamItems(total) {
  let next = 0;
  for await (const { value } of stream(WORK, count(total), { name: 'double', concurrency: 2 })) {
    assert(value === next++ * 2);
  }
  assert.equal(next, total);
}

export const million = () => streamItems(1_000_000);
export const tenMillion = () => streamItems(10_000_000);
