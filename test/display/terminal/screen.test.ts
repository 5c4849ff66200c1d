import { Writable } from 'node:stream';
import { describe, expect, test } from 'vitest';
import { Board, Lines } from '../../../src/index.js';
import { emulatedBoard, injectClock } from '../../support/terminal.js';

describe('size', () => {
  test('200 jobs in 10 rows leave nothing in scrollback, and the changing ones get the rows', async () => {
    const { board, clock, screen } = emulatedBoard({ rows: 10, format: '{prefix}' });
    board.log('earlier output');
    const jobs = Array.from({ length: 200 }, (_, at) => board.job({ prefix: `job${at}` }));
    for (let frame = 0; frame < 30; frame++) {
      jobs[150].tick();
      jobs[199].tick();
      clock.advance(100);
    }
    const idle = [0, 1, 2, 3, 4, 5].map((at) => `job${at}`);
    expect(await screen.lines()).toEqual(['earlier output', ...idle, 'job150', 'job199', '+192 more']);
  });

  test('resizing back and forth leaves frames that fit, and no growing debris', async () => {
    const { board, clock, screen, resize } = emulatedBoard({ columns: 120, rows: 40 });
    board.log('earlier output');
    const jobs = [1, 2, 3].map((at) => board.job({ prefix: `job${at}`, summary: 'working', target: 1000 }));
    for (let round = 0; round < 10; round++) {
      const size = round % 2 === 0 ? { columns: 40, rows: 12 } : { columns: 120, rows: 40 };
      await resize(size);
      for (const job of jobs) job.tick();
      clock.advance(200);
      const lines = await screen.lines();
      expect(lines.map((line) => /\w+/.exec(line)?.[0])).toEqual(['earlier', 'job1', 'job2', 'job3']);
      expect(lines.at(-1)).toContain('%');
    }
  });

  test('a board taller than the shrunken screen leaves debris once, not with each frame', async () => {
    const { board, clock, screen, resize } = emulatedBoard({ columns: 120, rows: 40 });
    const jobs = Array.from({ length: 20 }, () => board.job({ prefix: 'job', target: 1000 }));
    const play = async () => {
      for (let frame = 0; frame < 10; frame++) {
        for (const job of jobs) job.tick();
        clock.advance(100);
      }
      return screen.lines();
    };
    await play();
    await resize({ columns: 40, rows: 8 });
    const { length } = await play();
    expect(await play()).toHaveLength(length);
    expect((await screen.lines()).slice(-7)).toEqual([
      ...Array(6).fill(expect.stringMatching(/^. job .* 3%/)),
      '  +14 more',
    ]);
  });

  test('a terminal that reports 0 by 0 is taken as 80 by 24', async () => {
    const { board, clock, screen, stream } = emulatedBoard({ format: '{prefix}' });
    Object.assign(stream, { columns: 0, rows: 0 });
    for (let at = 0; at < 100; at++) board.job({ prefix: 'x'.repeat(200) });
    clock.advance(1000);
    expect(await screen.lines()).toEqual([...Array(22).fill('x'.repeat(80)), '+78 more']);
  });
});

describe('text', () => {
  test('wide, joined, combining and coloured text takes one row each', async () => {
    const { board, clock, screen } = emulatedBoard({ columns: 40, layout: ({ prefix }) => prefix });
    for (const text of ['日本語', '👨‍👩‍👧', 'e\u0301', '\x1b[31mr']) board.job({ prefix: text.repeat(200) });
    board.job({ prefix: 'plain' });
    clock.advance(1000);
    expect(await screen.lines()).toEqual([
      `${'日本語'.repeat(6)}日…`,
      `${'👨‍👩‍👧'.repeat(19)}…`,
      `${'e\u0301'.repeat(39)}…`,
      `${'r'.repeat(39)}…`,
      'plain',
    ]);
    expect(await screen.styles()).toEqual(['', '', '', 'red', '']);
  });

  test('control sequences in a report stay off the terminal', async () => {
    const { board, clock, screen, writes } = emulatedBoard();
    const nasty = 'a\nb\rc\td\x1b[2A\x1b[2J\x1b]0;title\x07\x1b]52;c;aGk=\x07e';
    board.log('earlier output');
    board.job({ prefix: nasty, summary: nasty });
    board.job({ summary: nasty, format: '{summary}' });
    const lines = new Lines({ board, labels: [nasty], data: ['item'] });
    clock.advance(100);
    expect(await screen.lines()).toEqual([
      'earlier output',
      '⠙ a b c de  a b c de  0.1s',
      'a b c de',
      'a b c de: item',
    ]);
    expect(writes.join('')).not.toContain('\x1b]');
    lines.stop();
  });
});

describe('painting', () => {
  test('a frame is one synchronized write of what changed, or none', () => {
    const { board, clock, writes } = emulatedBoard({ dimAfter: 0, format: '{prefix}  {summary}' });
    const jobs = Array.from({ length: 20 }, () => board.job({ prefix: 'job', summary: 'step 1 of many' }));
    clock.advance(1000);
    writes.length = 0;
    clock.advance(1000);
    expect(writes).toEqual([]);
    jobs[4].summary = 'step 2 of many';
    expect(writes).toEqual(['\x1b[?2026h\x1b[?7l\x1b[16A\x1b[11G2\x1b[16B\r\x1b[?7h\x1b[?2026l']);
  });

  test('two boards and a Lines stack in order of creation, and each can leave', async () => {
    const { board, clock, screen, stream } = emulatedBoard({ format: '{prefix}' });
    const second = new Board({ stream, format: '{prefix}' });
    const lines = new Lines({ data: ['third'], board: { stream } });
    second.job({ prefix: 'second' });
    board.job({ prefix: 'first' });
    clock.advance(100);
    expect(await screen.lines()).toEqual(['first', 'second', '0: third']);
    second.log('log');
    second.stop();
    lines[0] = 'changed';
    clock.advance(100);
    expect(await screen.lines()).toEqual(['log', 'second', 'first', '0: changed']);
    lines.stop();
  });

  test('a stream that stays full is sent logs, but no frames', () => {
    const clock = injectClock();
    const stream = Object.assign(new Writable({ highWaterMark: 1, write() {} }), { isTTY: true });
    const board = new Board({ stream });
    const job = board.job({ target: 1000 });
    clock.advance(100);
    const firstFrame = stream.writableLength;
    for (let frame = 0; frame < 1000; frame++) {
      job.tick();
      clock.advance(100);
    }
    expect(stream.writableLength).toBe(firstFrame);
    board.log('first');
    const firstLog = stream.writableLength;
    board.log('second');
    expect(stream.writableLength - firstLog).toBe('second\n'.length);
    board.stop();
  });
});

describe('capture', () => {
  test("another's write lands above at once, with its callback and result", async () => {
    const { board, clock, screen, stream } = emulatedBoard({ format: '{prefix}' });
    board.job({ prefix: 'row' });
    clock.advance(100);
    const calledBack = new Promise((resolve) => expect(stream.write('line\n', 'utf8', resolve)).toBe(true));
    expect(await screen.lines()).toEqual(['line', 'row']);
    await calledBack;
    board.stop();
    expect(stream.write).toBe(Writable.prototype.write);
  });

  test('a line that is written in pieces stays one line', async () => {
    const { board, clock, screen, stream } = emulatedBoard({ format: '{prefix}' });
    board.job({ prefix: 'row' });
    const bytes = Buffer.from('日本\n');
    for (const piece of ['loading', '...', ' \x1b[3', '2m', bytes.subarray(0, 4), bytes.subarray(4)]) {
      stream.write(piece);
      clock.advance(100);
    }
    expect(await screen.lines()).toEqual(['loading... 日本', 'row']);
  });

  test('an unfinished line from before the board is kept', async () => {
    const { board, clock, screen } = emulatedBoard({ format: '{prefix}' });
    screen.write('no line end');
    board.job({ prefix: 'row' });
    clock.advance(100);
    expect(await screen.lines()).toEqual(['no line end', 'row']);
  });

  test('captureOutput: false leaves the stream alone', () => {
    expect(emulatedBoard({ captureOutput: false }).stream.write).toBe(Writable.prototype.write);
  });
});
