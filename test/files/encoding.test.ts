import { describe, expect, test } from 'vitest';
import { readItems } from '../../src/files/index.js';
import { collect, fileWith } from '../support/input.js';

describe('an encoding that Node misreads', () => {
  const read = (encoding: string, hex: string) =>
    collect(readItems(fileWith('a.txt', Buffer.from(hex, 'hex')), { encoding }));

  test.each([
    ['windows-949', '8c63b9e6b0a2c7cf0a41', ['똠방각하', 'A']],
    ['big5', '9defa4a48862', ['嘅中Ê̄']],
    ['big5', '81409def0a41', ['\ueeb8嘅', 'A']],
    ['gbk', 'd6d0a2e3', ['中€']],
  ])('%s gives the right characters for %s', async (encoding, hex, lines) => {
    expect(await read(encoding, hex)).toEqual(lines);
  });

  test.each(['windows-949', 'big5'])('%s is refused if a character is cut short', async (encoding) => {
    await expect(read(encoding, '410a8c0a')).rejects.toThrow(/line 2: it is not .* text/);
  });
});
