import { expect, test } from 'vitest';
import { abridge, join } from '../../src/wire/brief.js';

const plain = { type: 'report', from: 3, values: ['a'], startedAt: 10, busyMs: 2, bytes: 9 };

test('a plain report is abridged, and comes back the same', () => {
  expect(join([abridge(plain)])).toEqual(plain);
});

test('a report that has timed its copy keeps that time', () => {
  const timed = { ...plain, copyMs: 1 };
  expect(abridge(timed)).toEqual(timed);
});
