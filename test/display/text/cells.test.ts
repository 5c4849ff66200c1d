import { expect, test } from 'vitest';
import { cut, fit, width, wrap } from '../../../src/display/text/cells.js';

test.each([
  ['abc', 3],
  ['日本語', 6],
  ['e\u0301', 1],
  ['👨‍👩‍👧', 2],
  ['\x1b[31mred\x1b[39m', 3],
  ['a\tb\nc', 5],
])('%j is %i columns wide', (text, columns) => {
  expect(width(text)).toBe(columns);
});

test('cutting never splits a character, and closes its colours', () => {
  expect(cut('日本語', 5)).toBe('日本');
  expect(cut('a👨‍👩‍👧b', 2)).toBe('a');
  expect(cut('e\u0301e\u0301e\u0301', 2, '…')).toBe('e\u0301…');
  expect(cut('\x1b[31mred text', 4, '…')).toBe('\x1b[31mred\x1b[0m…');
});

test('fitting gives exactly the width asked for', () => {
  expect(fit('日本語', 4, '…')).toBe('日… ');
  expect(fit('7', 3, '…', 'right')).toBe('  7');
});

test('wrapping breaks at line ends and at the margin', () => {
  expect(wrap('abcde\n\n日本語', 4)).toEqual(['abcd', 'e', '', '日本', '語']);
});
