// npm run picture: runs a real batch on a pty, and draws one frame of the emulator's screen as board.svg and rows.svg.
import { writeFileSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { spawn } from '@lydell/node-pty';
import xterm from '@xterm/headless';
import { DARK, drawLine, toSvg, xOf, yOf } from './screen-svg.js';

const COLUMNS = 92;
const CAPTION_COLOR = DARK.colors[4];

/** A caption below the line in `row`, with a bracket under the text that `pattern` matches. */
function drawCaption(text, row, pattern, caption) {
  const { index, 0: match } = pattern.exec(text);
  const [left, right, y] = [xOf(index), xOf(index + match.length), yOf(row + 1)];
  return (
    `<path d="M${left} ${y}v4H${right}v-4" fill="none" stroke="${CAPTION_COLOR}"/>` +
    `<text x="${(left + right) / 2}" y="${y + 18}" fill="${CAPTION_COLOR}" font-size="11" text-anchor="middle">${caption}</text>`
  );
}

/** A running task's row and the total, with the name of each part. */
function explain(lines) {
  const task = lines.find((line) => /━.*─.*\/s/.test(line.translateToString()));
  const parts = [
    [
      task,
      [/\S/, 'mark'],
      [/\S+\.mp4/, 'prefix'],
      [/pass \d/, 'summary'],
      [/━.*%/, 'value out of target'],
      [/\d+\/\d+ frames/, 'count and unitName'],
      [/\S+\/s/, 'rate'],
      [/\S+(?=\s*$)/, 'time'],
    ],
    [lines.at(-2), [/total/, 'title'], [/━.*%/, 'finished items, and the progress of running ones']],
    [
      lines.at(-1),
      [/\d+\/\d+ videos/, 'finished'],
      [/\S+ frames/, 'job.count'],
      [/\S+\/s/, 'rate'],
      [/[\d.]+s(?= ·)/, 'elapsed'],
      [/\S+ left/, 'ETA'],
    ],
  ];
  return parts.flatMap(([line, ...captions], at) => [
    drawLine(line, at * 2.5),
    ...captions.map((caption) => drawCaption(line.translateToString(), at * 2.5, ...caption)),
  ]);
}

const env = { PATH: process.env.PATH, TERM: 'xterm-256color', LANG: 'C.UTF-8' };
const program = fileURLToPath(new URL('videos.js', import.meta.url));
const pty = spawn(process.execPath, [program], { cols: COLUMNS, rows: 24, env });
const terminal = new xterm.Terminal({ cols: COLUMNS, rows: 24, allowProposedApi: true });

let isDrawn = false;
pty.onData((data) =>
  terminal.write(data, () => {
    const buffer = terminal.buffer.active;
    const lines = Array.from({ length: buffer.cursorY }, (_, row) => buffer.getLine(row));
    const text = lines.map((line) => line.translateToString()).join('\n');
    const isTheMoment = /✓.*✓.*↻/s.test(text) && text.match(/ [2-9]\d%/g)?.length === 5 && / left/.test(text);
    if (isDrawn || !isTheMoment || !data.endsWith('\x1b[?2026l')) return;
    isDrawn = true;
    const title = 'A board with finished tasks, a failure, a row for each thread, a retry and a total';
    const board = lines.map((line, row) => drawLine(line, row));
    writeFileSync(new URL('board.svg', import.meta.url), toSvg(title, COLUMNS, lines.length, board));
    writeFileSync(
      new URL('rows.svg', import.meta.url),
      toSvg('The parts of a row', COLUMNS, 7, explain(lines)),
    );
    pty.kill();
  }),
);
await new Promise((resolve) => pty.onExit(resolve));
if (!isDrawn) throw new Error('The batch never reached the moment of the picture');
