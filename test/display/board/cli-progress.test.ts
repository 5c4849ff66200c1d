// Each case is one that cli-progress's README shows, written as docs/migrating.md says.
import { Presets } from 'cli-progress';
import { expect, test } from 'vitest';
import { Board, type JobState } from '../../../src/index.js';
import { emulatedBoard } from '../../support/terminal.js';

const BLOCKS = { barCompleteChar: '█', barIncompleteChar: '░' };
const cyan = (text: string) => `\x1b[36m${text}\x1b[39m`;

test.each([
  ['legacy', 'progress [==========----------] 50% | ETA: 0s | 100/200'],
  ['shades_classic', ' ██████████░░░░░░░░░░ 50% | ETA: 0s | 100/200'],
  ['shades_grey', ' ██████████░░░░░░░░░░ 50% | ETA: 0s | 100/200'],
  ['rect', ' ■■■■■■■■■■          ■ 50% | ETA: 0s | 100/200'],
] as const)('a single bar with the preset %s', async (name, row) => {
  const { board, screen } = emulatedBoard({ preset: Presets[name] });
  const job = board.job({ target: 200, value: 0 });
  job.value = 100;
  job.complete();
  board.stop();
  expect(await screen.lines()).toEqual([row]);
});

test('a template with a coloured bar and a token of its own', async () => {
  const format = `Upload |${cyan('{bar}')}| {percentage}% || {value}/{total} || ETA: {eta}s || Speed: {speed}`;
  const { board, clock, screen } = emulatedBoard({ format, preset: BLOCKS });
  const job = board.job({ target: 200, payload: { speed: 'N/A' } });
  clock.advance(100);
  expect(await screen.lines()).toEqual([
    'Upload |░░░░░░░░░░░░░░░░░░░░| 0% || 0/200 || ETA: ?s || Speed: N/A',
  ]);
  clock.advance(900);
  job.update({ value: 20, payload: { speed: '125' } });
  clock.advance(100);
  expect(await screen.lines()).toEqual([
    'Upload |██░░░░░░░░░░░░░░░░░░| 10% || 20/200 || ETA: 9s || Speed: 125',
  ]);
  expect(await screen.cellsFrom(-1)).toEqual(expect.arrayContaining(['0,8 █ bold cyan', '0,28 | bold']));
});

test('several bars, each with its own payload', async () => {
  const format = ' {bar} | {filename} | {value}/{total}';
  const { board, screen } = emulatedBoard({ format, preset: Presets.shades_grey });
  const [first, second] = [200, 1000].map((target) => board.job({ target }));
  first.tick();
  second.update({ value: 20, payload: { filename: 'b.txt' } });
  first.update({ value: 20, payload: { filename: 'a.txt' } });
  board.log('a log\n');
  board.stop();
  expect(await screen.lines()).toEqual([
    'a log',
    ' ██░░░░░░░░░░░░░░░░░░ | a.txt | 20/200',
    ' ░░░░░░░░░░░░░░░░░░░░ | b.txt | 20/1000',
  ]);
});

test('a function in place of the template, with a bar of its own size', async () => {
  const layout = ({ payload, value, target, fraction = 0 }: JobState) =>
    `# ${payload?.task}  ${value}/${target} [${'█'.repeat(fraction * 40)}]`;
  const { board, screen } = emulatedBoard({ layout });
  board.job({ target: 200, value: 100, payload: { task: 'Task 1' } });
  board.stop();
  expect(await screen.lines()).toEqual([`# Task 1  100/200 [${'█'.repeat(20)}]`]);
});

test('other cells in the classic template', async () => {
  const preset = { ...Presets.legacy, barCompleteChar: '#', barIncompleteChar: '.' };
  const { board, screen } = emulatedBoard({ preset, fps: 5 });
  board.job({ target: 4, value: 1 }).complete();
  board.stop();
  expect(await screen.lines()).toEqual(['progress [#####...............] 25% | ETA: 0s | 1/4']);
});

test('an option that has no counterpart is refused by name', () => {
  expect(() => new Board({ hideCursor: true } as object)).toThrow('Unknown option `hideCursor`');
});
