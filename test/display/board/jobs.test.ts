import { Presets } from 'cli-progress';
import { describe, expect, test, vi } from 'vitest';
import { Board } from '../../../src/index.js';
import { emulatedBoard, pipedBoard } from '../../support/terminal.js';

describe('rows', () => {
  test('columns line up, and a bar appears once there is a target', async () => {
    const { board, clock, screen } = emulatedBoard({ columns: 90 });
    const copy = board.job({ prefix: 'copy', summary: 'a.iso', unit: 'bytes', target: 4_000_000 });
    const scan = board.job({ prefix: 'scanning' });
    const count = board.job({ prefix: 'count', target: 100 });
    board.job({ prefix: 'idle', summary: 'text alone takes the whole row' });
    clock.advance(1000);
    copy.tick(1_200_000);
    scan.tick(61_000);
    count.value = 25;
    clock.advance(100);
    expect(await screen.lines()).toEqual([
      '⠙ copy      a.iso  ━━━━━━━━━─────────────────────  30%  1.2/4.0 MB  1.2 MB/s   3s left',
      '⠙ scanning                                                   61000     61k/s      1.1s',
      '⠙ count            ━━━━━━━╸──────────────────────  25%      25/100      25/s   3s left',
      '⠙ idle      text alone takes the whole row                                        1.1s',
    ]);
  });

  test.each([
    [80, '⠙ thumbnails  resizing photo 17  ━━━╸───────────  25%   25/100              0.1s'],
    [60, '⠙ thumbnails  resizing photo 17  ━━━─────────  25%      0.1s'],
    [40, '⠙ thumbnails  resizing phot…  ━────  25%'],
    [20, '⠙ thumbnails  25%'],
  ])('at %i columns the least useful give way first', async (columns, row) => {
    const { board, clock, screen } = emulatedBoard({ columns });
    board.job({ prefix: 'thumbnails', summary: 'resizing photo 17', value: 25, target: 100 });
    clock.advance(100);
    expect(await screen.lines()).toEqual([row]);
  });

  test('a finished job moves above the running ones, below earlier finished ones', async () => {
    const { board, clock, screen } = emulatedBoard({ format: '{prefix}' });
    const [, second, third] = ['first', 'second', 'third'].map((prefix) => board.job({ prefix }));
    third.complete();
    second.complete();
    clock.advance(100);
    expect(await screen.lines()).toEqual(['first', 'second', 'third']);
    clock.advance(600);
    board.job({ prefix: 'fourth' });
    clock.advance(100);
    expect(await screen.lines()).toEqual(['third', 'second', 'first', 'fourth']);
    expect(board.snapshot().map(({ prefix }) => prefix)).toEqual(['first', 'fourth']);
  });

  test('a custom row has the colour of its status, is bold while it changes, and faint unless it failed', async () => {
    const { board, clock, screen } = emulatedBoard({ format: '{prefix}' });
    const statuses = ['success', 'failure', 'warning', 'normal'] as const;
    const jobs = statuses.map((status) => board.job({ prefix: status, status }));
    clock.advance(100);
    expect(await screen.styles()).toEqual(['bold green', 'bold red', 'bold yellow', 'bold']);
    jobs[0].complete();
    jobs[1].complete();
    clock.advance(400);
    jobs[2].summary = 'changed';
    clock.advance(200);
    expect(await screen.styles()).toEqual(['faint green', 'red', 'bold yellow', '']);
  });

  test('a change highlights only the name, and a failure is never faint', async () => {
    const { board, clock, screen } = emulatedBoard({ columns: 30 });
    const job = board.job({ prefix: 'a', summary: 'bbbb', value: 1, target: 2 });
    const styles = async () => (await screen.cellsFrom(-1)).map((cell) => cell.replace(/^\S+ /, '').trim());
    clock.advance(100);
    expect(new Set(await styles())).toEqual(
      new Set(['⠙ cyan', 'a bold', 'b', '━ cyan', '─ faint', '5', '0', '%']),
    );
    job.completeProgress();
    job.complete('failure');
    clock.advance(600);
    expect(new Set(await styles())).toEqual(new Set(['✗ red', 'a', 'b red', '━ red', '1', '0', '%']));
  });

  test('write splits at the first arrow', () => {
    const job = emulatedBoard().board.job({ prefix: 'kept' });
    job.write('no arrow\n');
    expect([job.prefix, job.summary]).toEqual(['kept', 'no arrow']);
    job.write(' id -> a->b');
    expect([job.prefix, job.summary]).toEqual(['id', 'a->b']);
  });

  test('the default rows are ASCII where the locale has no Unicode', async () => {
    vi.stubEnv('LANG', 'C');
    const { board, clock, screen } = emulatedBoard({ columns: 50 });
    board.job({ prefix: 'bad', summary: 'no' }).complete('failure');
    board.job({ prefix: 'copy', value: 3, target: 8 });
    clock.advance(100);
    expect(await screen.lines()).toEqual([
      'x bad   no                                    0.0s',
      '/ copy  =====.........  37%  3/8              0.1s',
    ]);
  });

  test('cells are ASCII where the locale has no Unicode', async () => {
    vi.stubEnv('LANG', 'C');
    const { board, clock, screen } = emulatedBoard({ format: '{bar}' });
    board.job({ value: 1, target: 4 });
    clock.advance(100);
    expect(await screen.lines()).toEqual(['#####---------------']);
  });
});

describe('numbers', () => {
  test.each([
    [2, 3, '━━━━━━━━━━━━━━━━━━━━────────── 66% 2/3'],
    [29, 100, '━━━━━━━━╸───────────────────── 29% 29/100'],
    [999, 1000, '━━━━━━━━━━━━━━━━━━━━━━━━━━━━━╸ 99% 999/1000'],
    [11, 10, '━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━ 100% 11/10'],
    [1.5, 10, '━━━━╸───────────────────────── 15% 1.5/10'],
    [0, 0, '━━━━━━━━━━━━━━━━━━━━━━━━━━━━━━ 100% 0/0'],
    [-1, 10, '────────────────────────────── 0% -1/10'],
    [Number.NaN, 10, '────────────────────────────── 0% 0/10'],
    [5, Infinity, '5'],
    [999_999, 250_000_000, '────────────────────────────── 0% 999999/250M'],
    [1e10 - 1, 1e10, '━━━━━━━━━━━━━━━━━━━━━━━━━━━━━╸ 99% 9.9G/10.0G'],
  ])('%d of %d shows as %s', async (value, target, row) => {
    const { board, clock, screen } = emulatedBoard();
    board.job({ value, target });
    clock.advance(100);
    expect((await screen.lines())[0].replace(/ +/g, ' ').trim()).toBe(`⠙ ${row} 0.1s`);
  });

  test('ten steps of 0.1 reach 1', () => {
    const { board, lines } = pipedBoard();
    const job = board.job({ target: 1 });
    for (let step = 0; step < 10; step++) job.tick(0.1);
    job.complete();
    expect(lines()).toEqual(['100%  1/1  0:00']);
  });

  test('a count has its noun, and is whole again once the job has ended', async () => {
    const { board, clock, screen } = emulatedBoard();
    const job = board.job({ prefix: 'scan', value: 1_234_567, unitName: 'rows' });
    clock.advance(100);
    expect(await screen.lines()).toEqual(['⠙ scan  1.2M rows          0.1s']);
    job.complete();
    board.stop();
    expect(await screen.lines()).toEqual(['✓ scan  1234567 rows          0.1s']);
  });

  test('reaching the target does not complete a job, and reports after completion are ignored', () => {
    const { board, clock } = emulatedBoard();
    const job = board.job({ target: 10 });
    job.completeProgress();
    clock.advance(1000);
    job.target = 20;
    expect(board.snapshot()).toMatchObject([{ value: 10, target: 20, complete: false }]);
    job.complete('success');
    job.tick();
    job.update({ summary: 'late', status: 'failure' });
    expect(board.snapshot()).toMatchObject([{ value: 10, summary: '', status: 'success', complete: true }]);
  });

  test('a starting value is not counted as work', () => {
    const { board, clock } = emulatedBoard();
    const job = board.job({ value: 900, target: 1000 });
    clock.advance(100);
    for (let step = 0; step < 10; step++) {
      job.tick();
      clock.advance(100);
    }
    const [{ rate, etaMs }] = board.snapshot();
    expect([rate, etaMs]).toEqual([expect.closeTo(10), expect.closeTo(9000)]);
  });
});

describe('styles', () => {
  test("a job's own style wins over the board's", async () => {
    const { board, clock, screen } = emulatedBoard({ layout: (job, columns) => `${job.prefix}@${columns}` });
    board.job({ prefix: 'board' });
    board.job({ prefix: 'own', layout: ({ prefix }) => `<${prefix}>` });
    board.job({
      prefix: 'p',
      summary: 's',
      value: 1,
      target: 3,
      format: '{prefix} {summary} {percentage}% {value}/{total}',
    });
    board.job({ value: 1, target: 2, preset: Presets.legacy });
    clock.advance(100);
    expect(await screen.lines()).toEqual([
      'board@80',
      '<own>',
      'p s 33% 1/3',
      'progress [==========----------] 50% | ETA: ?s | 1/2',
    ]);
  });

  test('a payload gives a template more tokens, which stay text', async () => {
    const { board, clock, screen } = emulatedBoard({ format: '{file}|{speed}|{rate}|{none}|{value}' });
    const job = board.job({ payload: { file: 'a\n\x1b[2J{value}$&', speed: 'N/A', value: 'ignored' } });
    job.update({ value: 5, payload: { speed: 125, rate: null } });
    clock.advance(100);
    expect(await screen.lines()).toEqual(['a {value}$&|125||{none}|5']);
    job.payload = { file: 'b' };
    job.payload.rate = 'own';
    clock.advance(100);
    expect(await screen.lines()).toEqual(['b|{speed}|own|{none}|5']);
    expect(() => job.update({ payload: 'fast' } as object)).toThrow(
      "Expected `payload` to be an object, got 'fast'",
    );
  });

  test('formatProgress draws the count', async () => {
    const { board, clock, screen } = emulatedBoard({
      formatProgress: (value, target) => `${value} of ${target}`,
    });
    board.job({ value: 1, target: 2 });
    board.job({ value: 1, target: 2, formatProgress: () => 'half' });
    clock.advance(100);
    expect(await screen.lines()).toEqual([
      '⠙ ━━━━━━━━━━━━━━━───────────────  50%  1 of 2              0.1s',
      '⠙ ━━━━━━━━━━━━━━━───────────────  50%    half              0.1s',
    ]);
  });

  test.each<[(value: number, target: number) => string, string]>([
    [(value) => `row ${value}`, 'row 5'],
    [(value, target) => (target === undefined ? `${value} so far` : ''), '5 so far'],
    [(value, target) => `${value} of ${target}`, '5'],
    [(value, target) => `${value} of ${target.toFixed()}`, '5'],
  ])('formatProgress draws a count with no target, unless it needs one: %#', (formatProgress, count) => {
    const { board, lines } = pipedBoard({ formatProgress });
    board.job({ value: 5 }).complete();
    expect(lines()).toEqual([`${count}  0:00`]);
  });

  test('a layout that throws is reported once, and the default takes over', async () => {
    const layout = () => {
      throw new Error('oops');
    };
    const { board, clock, screen } = emulatedBoard({ layout });
    board.job({ prefix: 'one' });
    board.job({ prefix: 'two' });
    clock.advance(500);
    expect(await screen.lines()).toEqual([
      'threadboard: `layout` threw, so the default takes over: oops',
      '⠴ one  0.5s',
      '⠴ two  0.5s',
    ]);
  });
});

describe('track', () => {
  test('the bar moves during a synchronous loop, where no timer fires', async () => {
    const { board, screen, writes } = emulatedBoard({ format: '{value}/{total}' });
    vi.clearAllTimers();
    const frames = [];
    for (const _item of board.track(new Array(30).fill(0))) {
      vi.advanceTimersByTime(100);
      frames.push(writes.length);
    }
    expect(new Set(frames).size).toBe(30);
    expect(await screen.lines()).toEqual(['30/30']);
    expect(board.snapshot()).toMatchObject([{ complete: true, status: 'success' }]);
  });

  test.each<[string, Iterable<unknown>, number | undefined]>([
    ['an array of chunks', [new Uint8Array(3e6), 'é'.repeat(5e5)], undefined],
    ['a generator of chunks', [Buffer.alloc(2e6), new ArrayBuffer(2e6)].values(), 4e6],
  ])('%s counts bytes', (_name, chunks, target) => {
    const { board, lines } = pipedBoard();
    Array.from(board.track(chunks, { unit: 'bytes', ...(target && { target }) }));
    expect(lines()).toEqual(['100%  4.0/4.0 MB  0:00']);
  });

  test("the loop's row is its `job`", () => {
    const { board, lines } = pipedBoard();
    const loop = board.track(['a', 'b']);
    loop.job.prefix = 'copy';
    for (const name of loop) loop.job.update({ summary: name, status: 'warning' });
    expect(lines()).toEqual(['copy  b  100%  2/2  0:00  [warning]']);
  });

  test.each([
    ['live', '■ loop  unfinished  ━━━━━━━━━━━━━━━───────────────  50%  1/2              0.0s'],
    ['plain', 'loop  50%  1/2  0:00  [unfinished]'],
  ] as const)('a loop that throws does not look finished in %s mode', async (mode, row) => {
    const { board, screen } = emulatedBoard({ mode });
    expect(() => {
      for (const text of board.track(['1', '{'], { prefix: 'loop' })) JSON.parse(text);
    }).toThrow(SyntaxError);
    board.stop();
    expect(await screen.lines()).toEqual([row]);
  });

  test('an async source that throws fails its row', async () => {
    const { board } = emulatedBoard();
    async function* source() {
      yield 'a';
      throw new Error('gone');
    }
    const seen: string[] = [];
    const loop = async () => {
      for await (const item of board.track(source())) seen.push(item);
    };
    await expect(loop()).rejects.toThrow('gone');
    expect(seen).toEqual(['a']);
    expect(board.snapshot()).toMatchObject([{ value: 1, complete: true, status: 'failure' }]);
  });
});

test.each([
  [{ fps: 0 }, 'Expected `fps` to be a number from 0.01 to 1000, got 0'],
  [{ mode: 'loud' }, "Expected `mode` to be one of 'auto', 'live', 'plain', 'json', 'silent', got 'loud'"],
  [{ columns: 1.5 }, 'Expected `columns` to be an integer of at least 1, got 1.5'],
  [{ stream: 2 }, 'Expected `stream` to be a writable stream, got 2'],
])('the options %j are refused', (options, message) => {
  expect(() => new Board(options as object)).toThrow(message);
});
