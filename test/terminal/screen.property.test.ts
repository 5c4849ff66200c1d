import fc from 'fast-check';
import { expect, test } from 'vitest';
import { useBoard } from '../../src/board/board.js';
import { drawPanels } from '../../src/board/panel.js';
import { Board, type Job } from '../../src/index.js';
import { Emulator, emulatedTerminal, injectClock } from '../support/terminal.js';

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
const size = fc.record({ columns: fc.integer({ min: 8, max: 100 }), rows: fc.integer({ min: 3, max: 14 }) });

test('after every frame the screen equals a fresh drawing, and each log is there once', async () => {
  const clock = injectClock();
  const property = fc.asyncProperty(size, frames, async ({ columns, rows }, frames) => {
    const { stream, screen } = emulatedTerminal({ columns, rows });
    const board = new Board({ stream, dimAfter: 250 });
    const { display } = useBoard(board);
    const jobs: Job[] = [];
    const marks: string[] = [];
    const mark = () => `<${marks.push(`<${marks.length + 1}>`)}>`;

    for (const steps of frames) {
      for (const step of steps) {
        if ('add' in step) jobs.push(board.job(step.add));
        else if ('update' in step) jobs[step.job % jobs.length]?.update(step.update);
        else if ('complete' in step) jobs[step.complete % jobs.length]?.complete();
        else if ('log' in step) board.log(mark() + step.log);
        else if ('write' in step) stream.write(`${mark()}\n`);
        else board.status(step.status);
      }
      clock.advance(100);

      const drawn = drawPanels(display.panels(), columns, rows - 1);
      const fresh = new Emulator(columns, rows);
      fresh.write(drawn.map((row) => `${row}\r\n`).join(''));
      const [actual, expected] = await Promise.all(
        [screen, fresh].map((each) => each.cellsFrom(-drawn.length)),
      );
      expect(actual).toEqual(expected);
    }
    board.stop();
    expect((await screen.lines()).join('\n').match(/<\d+>/g) ?? []).toEqual(marks);
  });
  await fc.assert(property, { numRuns: 60 });
});
