import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useBoard } from '../../../src/display/board/board.js';
import { drawPanels } from '../../../src/display/board/panel.js';
import { Board, type Job } from '../../../src/index.js';
import { Emulator, emulatedTerminal, injectClock } from '../../support/terminal.js';

const PIECES = [
  'a',
  'word ',
  '7',
  '日本',
  '👨‍👩‍👧',
  '🙂',
  'e\u0301',
  '\x1b[31m',
  '\x1b[44m',
  '\x1b[0m',
  '\n',
  '\r',
  '\t',
  '\x07',
  '\x1b[2J',
  '\x1b[3A',
  '\x1b]0;t\x07',
];
const text = fc.array(fc.constantFrom(...PIECES), { maxLength: 25 }).map((pieces) => pieces.join(''));
const number = fc.oneof(fc.nat(1000), fc.double());
const status = fc.constantFrom('normal', 'success', 'warning', 'failure');
const fields = fc.record(
  { prefix: text, summary: text, value: number, target: number, status },
  { requiredKeys: [] },
);
const step = fc.oneof(
  fc.record({ add: fields }),
  fc.record({ update: fields, job: fc.nat() }),
  fc.record({ complete: fc.nat() }),
  fc.record({ log: text }),
  fc.record({ write: fc.constant(true) }),
  fc.record({ status: text }),
);
const frames = fc.array(fc.array(step, { maxLength: 6 }), { minLength: 5, maxLength: 20 });
/** What reaches the terminal behind the board's back: the echo of keys, and other programs' output. */
const unseen = fc.record({
  unseen: fc.constantFrom('\r\n', 'g', 'ls\r\n', '^[[A', '\b \b', '\t', 'one\r\ntwo\r\n', '\x1b[31mred\r\n'),
});
const disturbedFrames = fc.array(fc.array(fc.oneof(step, step, unseen), { maxLength: 6 }), { maxLength: 12 });
const size = fc.record({ columns: fc.integer({ min: 8, max: 100 }), rows: fc.integer({ min: 3, max: 14 }) });

type Step = typeof step extends fc.Arbitrary<infer Value> ? Value : never;

/** A board on an emulator, which takes steps. Each log gets a mark of its own. */
function player({ columns, rows }: { columns: number; rows: number }) {
  const { stream, screen } = emulatedTerminal({ columns, rows });
  const board = new Board({ stream, dimAfter: 250 });
  const { display } = useBoard(board);
  const jobs: Job[] = [];
  const marks: string[] = [];
  const mark = () => `<${marks.push(`<${marks.length + 1}>`)}>`;

  function play(step: Step) {
    if ('add' in step) jobs.push(board.job(step.add));
    else if ('update' in step) jobs[step.job % jobs.length]?.update(step.update);
    else if ('complete' in step) jobs[step.complete % jobs.length]?.complete();
    else if ('log' in step) board.log(mark() + step.log);
    else if ('write' in step) stream.write(`${mark()}\n`);
    else board.status(step.status);
  }

  /** The cells from the first live row down: as they are, and as a fresh drawing has them. */
  function pictures() {
    const drawn = drawPanels(display.panels(), columns, rows - 1);
    const fresh = new Emulator(columns, rows);
    fresh.write(drawn.map((row) => `${row}\r\n`).join(''));
    return Promise.all([screen, fresh].map((each) => each.cellsFrom(-drawn.length)));
  }

  async function end() {
    board.stop();
    expect((await screen.lines()).join('\n').match(/<\d+>/g) ?? []).toEqual(marks);
  }
  return { board, screen, play, pictures, end };
}

test('after every frame the screen equals a fresh drawing, and each log is there once', async () => {
  const clock = injectClock();
  const property = fc.asyncProperty(size, frames, async (size, frames) => {
    const { play, pictures, end } = player(size);
    for (const steps of frames) {
      for (const step of steps) play(step);
      clock.advance(100);
      const [actual, expected] = await pictures();
      expect(actual).toEqual(expected);
    }
    await end();
  });
  await fc.assert(property, { numRuns: 60 });
});

test('after typed keys and unseen writes the rows are right within a second, a stale row for a line', async () => {
  const clock = injectClock();
  const property = fc.asyncProperty(size, disturbedFrames, async (size, frames) => {
    const [disturbed, calm] = [player(size), player(size)];
    const moving = [disturbed, calm].map(({ board }) => board.job({ format: '{value}' }));
    const frame = () => {
      for (const job of moving) job.tick();
      clock.advance(100);
    };
    const cursor = async ({ screen }: typeof calm) => {
      await screen.settled();
      const { baseY, cursorY } = screen.terminal.buffer.active;
      return baseY + cursorY;
    };

    frame();
    let linesIn = 0;
    for (const steps of frames) {
      for (const step of steps) {
        if ('unseen' in step) {
          const before = await cursor(disturbed);
          disturbed.screen.write(step.unseen);
          linesIn += (await cursor(disturbed)) - before;
        } else for (const { play } of [disturbed, calm]) play(step);
      }
      frame();
    }
    for (let frames = 0; frames < 9; frames++) frame();

    expect(await cursor(disturbed)).toBeLessThanOrEqual((await cursor(calm)) + linesIn);
    // Keys that have had no Enter stay where they were typed, on the cursor's line.
    disturbed.screen.write('\x1b[2K');
    const [actual, expected] = await disturbed.pictures();
    expect(actual).toEqual(expected);
    await Promise.all([disturbed.end(), calm.end()]);
  });
  await fc.assert(property, { numRuns: 60 });
});
