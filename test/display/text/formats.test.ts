import { expect, test, vi } from 'vitest';
import { formatBytes, formatRate } from '../../../src/display/text/numbers.js';
import { formatClock, formatDuration, formatTimestamp } from '../../../src/display/text/time.js';

test.each([
  [999, '0 seconds'],
  [1000, '1 second'],
  [59_000, '59 seconds'],
  [60_000, '1 minute, 0 seconds'],
  [61_000, '1 minute, 1 second'],
  [3_600_000, '1 hour, 0 minutes'],
  [49 * 3_600_000, '2 days, 1 hour'],
])('%i ms is %s', (ms, text) => {
  expect(formatDuration(ms)).toBe(text);
});

test('a clock grows from minutes to days', () => {
  expect([7999, 3_723_000, 99 * 3_600_000].map(formatClock)).toEqual(['0:07', '1:02:03', '4d03h']);
});

test.each([
  ['America/Los_Angeles', '250126 12:48:10-08'],
  ['UTC', '250126 20:48:10Z'],
  ['Asia/Kolkata', '250127 02:18:10+0530'],
])('a timestamp in %s is %s', (zone, text) => {
  vi.stubEnv('TZ', zone);
  expect(formatTimestamp(new Date('2025-01-26T20:48:10Z'))).toBe(text);
});

test('bytes and rates take the unit that suits them', () => {
  expect(formatBytes(1_200_000, 4_000_000)).toBe('1.2/4.0 MB');
  expect(formatBytes(512)).toBe('512 B');
  expect([61_000, 2.5, 0.05, 0.001].map((rate) => formatRate(rate, false))).toEqual([
    '61k/s',
    '2.5/s',
    '3.0/m',
    '3.6/h',
  ]);
  expect(formatRate(1_500_000, true)).toBe('1.5 MB/s');
});
