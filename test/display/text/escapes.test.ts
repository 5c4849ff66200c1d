import { expect, test } from 'vitest';
import { sanitize } from '../../../src/display/text/escapes.js';
import { stripAnsi } from '../../../src/index.js';

test.each([
  ['colours with semicolons', '\x1b[1;38;5;208mtext\x1b[0m'],
  ['colours with colons', '\x1b[38:2::255:0:0mtext\x1b[4:3m'],
  ['cursor moves', '\x1b[2A\x1b[10Gtext\x1b[?25l\x1b7'],
  ['a title', '\x1b]0;my title\x07text'],
  ['a link', '\x1b]8;;https://example.com\x1b\\text\x1b]8;;\x1b\\'],
])('stripAnsi removes %s', (_kind, text) => {
  expect(stripAnsi(text)).toBe('text');
});

test('of all escapes, only colours are safe to print', () => {
  expect(sanitize('\x1b[31ma\x1b[2J\x1b]52;c;aGk=\x07\x07b\r\nc\x9b1Ad\u202e')).toBe('\x1b[31mab\ncd');
});
