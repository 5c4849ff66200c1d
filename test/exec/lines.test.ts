import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LineFilter } from '../../src/exec/lines.js';
import { parseProgress, reportProgress } from '../../src/exec/progress.js';

const percent = (line) => /\d%/.test(line);

function follow(chunks, take?) {
  const shown = [];
  const filter = new LineFilter({ show: (line) => shown.push(line), take });
  const kept = Buffer.concat([...chunks.map((chunk) => filter.read(Buffer.from(chunk))), filter.read()]);
  return { shown, kept };
}

const cutAt = (bytes, cuts) => {
  const places = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return places.slice(1).map((end, at) => bytes.subarray(places[at], end));
};

test('shows the newest line that has ended, at CR or LF', () => {
  expect(follow(['one\ntwo\n\nthr', 'ee\rfo', 'ur\r\n', ' \n']).shown).toEqual(['two', 'three', 'four']);
});

test('shows no bytes that are not text', () => {
  expect(follow([[0xff, 0xfe, 10], 'text\n', 'a\0\n', 'chance\n']).shown).toEqual(['text']);
});

test('passes on every byte that is not taken, however it is cut', () => {
  const piece = fc.constantFrom('\r', '\n', 'a', 'é', '\0', ' ', 'x'.repeat(9000));
  fc.assert(
    fc.property(fc.array(piece), fc.array(fc.nat()), fc.boolean(), (pieces, cuts, filtering) => {
      const bytes = Buffer.from(pieces.join(''));
      expect(follow(cutAt(bytes, cuts), filtering ? percent : undefined).kept.equals(bytes)).toBe(true);
    }),
  );
});

test.each([
  ['a\n1%\nb\n', 'a\nb\n'],
  ['a\r\n1%\r\n2%\r\n\r\nb', 'a\r\n\r\nb'],
  ['\r1%\r2%\r3%\ndone\n', 'done\n'],
  ['a\n\r1%\r\r2%', 'a\n'],
  ['1%\r2%\r\ndone\n', 'done\n'],
])('takes the lines of progress out of %j, with their ends', (text, rest) => {
  fc.assert(
    fc.property(fc.array(fc.nat()), (cuts) => {
      expect(follow(cutAt(Buffer.from(text), cuts), percent).kept.toString()).toBe(rest);
    }),
  );
});

test.each([['\x1f\0\n5%\n'], [`${'x'.repeat(20_000)}`, ' 5%\n']])(
  'takes nothing out of data',
  (...chunks) => {
    expect(follow(chunks, percent).kept.toString()).toBe(chunks.join(''));
  },
);

test.each([
  ['(?<percent>[\\d.,]+)%', ['\x1b[32m12,5\x1b[0m%'], { value: 12.5, target: 100 }],
  ['(?<value>[\\d,]+)/(?<target>[\\d,]+)', ['1,200/34,000'], { value: 1200, target: 34_000 }],
  ['of (?<target>\\d+)|at (?<value>\\d+)', ['of 9', 'at 4'], { value: 4, target: 9 }],
])('%s makes a bar', (source, lines, expected) => {
  const job = {};
  const taken = [...lines, 'other'].map((line) => reportProgress(parseProgress(source), line, job));
  expect(job).toEqual(expected);
  expect(taken).toEqual([...lines.map(() => true), false]);
});

test('a pattern that cannot make a bar is refused', () => {
  expect(() => parseProgress('(\\d+)%')).toThrow('a group named percent, or value and target');
  expect(() => parseProgress('(')).toThrow('Cannot use --progress: Invalid regular expression');
});
