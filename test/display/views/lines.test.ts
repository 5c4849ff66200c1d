import { describe, expect, onTestFinished, test } from 'vitest';
import { Lines, type LinesOptions } from '../../../src/index.js';
import { emulatedBoard, pipe } from '../../support/terminal.js';

function emulatedLines(options: LinesOptions = {}, size = {}) {
  const { board, clock, screen } = emulatedBoard(size);
  const lines = new Lines({ board, ...options });
  onTestFinished(() => lines.stop());
  const frame = () => {
    clock.advance(100);
    return screen.lines();
  };
  return { lines, frame, screen };
}

describe('rows', () => {
  test.each<[string, LinesOptions, string[]]>([
    ['labels', { data: ['a', 'b'], labels: ['x', 'long'] }, ['   x: a', 'long: b']],
    ['no index', { data: ['a', 'b'], labels: ['x', 'long'], showIndex: false }, ['a', 'b']],
    ['a ruler', { data: ['a'], showXAxis: true, maxChars: 25 }, ['   0.........1.........2....', '0: a']],
    ['an axis', { data: ['a'], xAxis: ['AB', '12'] }, ['   AB', '   12', '0: a']],
    ['maxChars', { data: ['0123456789', '0123456789A'], maxChars: 10 }, ['0: 0123456789', '1: 0123456...']],
    ["the terminal's width", { data: ['x'.repeat(99)] }, [`0: ${'x'.repeat(74)}...`]],
    [
      'values',
      { data: [null, undefined, '', 0, false, { a: 1 }] },
      ['0:', '1:', '2:', '3: 0', '4: false', '5: { a: 1 }'],
    ],
    ['spaces', { data: ['  a  b'] }, ['0:   a  b']],
    ['sections', { data: ['a', ['b', ['c']], []] }, ['0: a', '1: b', '2: c']],
    ['joined arrays', { data: [['a', null, 1]], nested: 'join' }, ['0: a1']],
    ['a lookup alone', { lookup: ['a', 'b'] }, ['0:', '1:']],
    ['a size', { size: 2 }, ['0:', '1:']],
    ['no options', {}, []],
  ])('with %s', async (_name, options, expected) => {
    expect(await emulatedLines(options).frame()).toEqual(expected);
  });

  test('the index is zero-padded and bold yellow', async () => {
    const { lines, frame, screen } = emulatedLines({ size: 11 });
    lines[3] = 'text';
    expect((await frame())[3]).toBe('03: text');
    expect((await screen.styles())[3]).toBe('bold yellow');
  });

  test('useColor: false leaves the index plain', async () => {
    const { frame, screen } = emulatedLines({ size: 1, useColor: false });
    await frame();
    expect(await screen.styles()).toEqual(['']);
  });

  test('after 9 the ruler starts again at 0', async () => {
    const [ruler] = await emulatedLines(
      { showXAxis: true, showIndex: false, maxChars: 101 },
      { columns: 200 },
    ).frame();
    expect(ruler.slice(90)).toBe('9.........0');
  });

  test('a row shows its first line, and the item is not altered', async () => {
    const { lines, frame } = emulatedLines({ data: ['a\nb'] });
    expect([await frame(), lines[0]]).toEqual([['0: a'], 'a\nb']);
  });

  test('blank lines before the first text are passed over, and their colour is kept', async () => {
    const data = ['\nWaiting', ' \r\n\n  indented\nmore', '\x1b[31m\nred', '\n'];
    const { frame, screen } = emulatedLines({ data, showIndex: false });
    expect(await frame()).toEqual(['Waiting', '  indented', 'red']);
    expect(await screen.styles()).toEqual(['', '', 'red']);
  });

  test.each([
    [-1, '`lines[-1] = x` sets no row; write `lines[lines.length - 1] = x`'],
    ['eu', "`lines['eu'] = x` sets no row; write `lines.set('eu', x)`"],
    [0.5, '`lines[0.5] = x` sets no row; an index is a whole number from 0'],
    [undefined, '`lines[undefined] = x` sets no row; an index is a whole number from 0'],
  ])('assigning to %s warns once', async (key, warning) => {
    const { lines, frame } = emulatedLines({ data: ['a'], lookup: ['eu'] }, { columns: 90 });
    Object.assign(lines, { ownProperty: true });
    for (const item of ['b', 'c']) Reflect.set(lines, key as string, item);
    expect(await frame()).toEqual([`threadboard: ${warning}`, '0: a']);
  });

  test('the outer data is copied, and changes to an inner array show', async () => {
    const inner = ['b'];
    const data = ['a', inner];
    const { frame } = emulatedLines({ data });
    data.push('unseen');
    inner.push('c');
    expect(await frame()).toEqual(['0: a', '1: b', '2: c']);
  });

  test('rows that do not fit are counted, and all print at stop', async () => {
    const { lines, frame } = emulatedLines({ data: [...'abcdef'], showIndex: false }, { rows: 5 });
    expect(await frame()).toEqual(['a', 'b', 'c', '+3 more']);
    lines.stop();
    expect(await frame()).toEqual([...'abcdef']);
  });

  test('a pipe gets the rows once, at stop', () => {
    const { stream, text } = pipe();
    const lines = new Lines({ data: ['a'], board: { stream } });
    lines.push('\x1b[31mb');
    expect(text()).toBe('');
    lines.stop();
    lines.stop();
    expect(text()).toBe('0: a\n1: b\n');
  });

  test.each([
    [{ lookup: ['a', 'a'] }, "Expected each id in `lookup` to be unique, got 'a' twice"],
    [{ data: [1, 2], lookup: ['a'] }, 'Expected `lookup` to be for 2 rows, as `data` is, got 1'],
    [{ data: [1], labels: ['a', 'b'] }, 'Expected `labels` to be for 1 rows, as `data` is, got 2'],
  ])('%j is refused', (options, message) => {
    expect(() => new Lines(options)).toThrow(message);
  });
});

describe('as an array', () => {
  test('an id and a label stay with their row when it moves', async () => {
    const { lines, frame } = emulatedLines({
      data: [3, 1, 2],
      lookup: ['c', 'a', 'b'],
      labels: ['C', 'A', 'B'],
    });
    lines.sort();
    lines.data.reverse();
    lines.unshift('new');
    lines.splice(1, 1);
    lines.write('a->one');
    lines.write('c->gone');
    expect(await frame()).toEqual(['c->gone', '0: new', 'B: 2', 'A: one']);
  });

  test('copies are plain arrays that draw nothing', async () => {
    const { lines, frame } = emulatedLines({ data: ['a'] });
    for (const copy of [
      lines.slice(),
      lines.map(String),
      lines.filter(Boolean),
      lines.concat(),
      [...lines],
    ]) {
      expect(copy).toStrictEqual(['a']);
      copy.push('b');
    }
    expect([Array.isArray(lines), lines instanceof Lines, JSON.stringify(lines)]).toEqual([
      true,
      true,
      '["a"]',
    ]);
    expect(await frame()).toEqual(['0: a']);
  });

  test('set, remove and clear work on named rows', async () => {
    const { lines, frame } = emulatedLines();
    lines.set('a', 'one');
    lines.set('b', 'two');
    lines.set('c', 'three', 0);
    lines.set('a', 'ONE');
    expect([lines.remove('b'), lines.remove('b')]).toEqual([true, false]);
    expect(await frame()).toEqual(['0: three', '1: ONE']);
    lines.clear();
    expect(await frame()).toEqual([]);
  });
});

describe('write', () => {
  test.each<[Parameters<Lines['write']>, string[]]>([
    [['a->hi'], ['hi', '-', '-']],
    [[' a -> hi'], ['hi', '-', '-']],
    [['a->hi\n'], ['hi', '-', '-']],
    [['a->hi\r\n'], ['hi', '-', '-']],
    [['a->'], ['', '-', '-']],
    [['a->x->y'], ['x->y', '-', '-']],
    [['a->b->c'], ['-', 'c', '-']],
    [['0->hi'], ['-', '-', 'hi']],
    [
      ['hi', 0],
      ['-', '-', 'hi'],
    ],
    [
      ['x->y', 'a'],
      ['x->y', '-', '-'],
    ],
    [['zz->hi'], ['zz->hi', '-', '-', '-']],
    [['hi'], ['hi', '-', '-', '-']],
    [
      ['hi', 'zz'],
      ['zz->hi', '-', '-', '-'],
    ],
  ])('write(...%j) shows %j', async (args, expected) => {
    const { lines, frame } = emulatedLines({
      data: ['-', '-', '-'],
      lookup: ['a', 'a->b', 0],
      showIndex: false,
    });
    lines.write(...args);
    expect(await frame()).toEqual(expected);
  });
});
