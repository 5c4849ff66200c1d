// npm run picture: runs a real batch on a pty, and draws one frame of the emulator's screen as board.svg.
import { writeFileSync } from 'node:fs';
import { spawn } from '@lydell/node-pty';
import xterm from '@xterm/headless';

const [COLUMNS, CELL_WIDTH, LINE_HEIGHT, MARGIN] = [101, 8, 20, 16];
const COLORS = { '-1': '#d7dae0', 1: '#f47067', 2: '#6bc46d', 3: '#daaa3f' };
const BAR_OPACITY = { '▓': 0.9, '░': 0.18 };

function drawCell(cell, column, row) {
  const [x, y] = [MARGIN + column * CELL_WIDTH, MARGIN + row * LINE_HEIGHT];
  const text = cell.getChars().trim();
  const opacity = (BAR_OPACITY[text] ?? 1) * (cell.isDim() ? 0.7 : 1);
  const paint = `fill="${COLORS[cell.getFgColor()]}"${opacity < 1 ? ` opacity="${opacity.toFixed(2)}"` : ''}`;
  if (text in BAR_OPACITY)
    return `<rect x="${x}" y="${y + 3}" width="${CELL_WIDTH - 1}" height="14" ${paint}/>`;
  const weight = cell.isBold() ? ' font-weight="bold"' : '';
  return text && `<text x="${x}" y="${y + 15}" ${paint}${weight}>&#${text.codePointAt(0)};</text>`;
}

function drawScreen(buffer) {
  const rows = Array.from({ length: buffer.cursorY }, (_, row) =>
    Array.from({ length: COLUMNS }, (_, column) =>
      drawCell(buffer.getLine(row).getCell(column), column, row),
    ).join(''),
  );
  const size = `width="${2 * MARGIN + COLUMNS * CELL_WIDTH}" height="${2 * MARGIN + rows.length * LINE_HEIGHT}"`;
  return `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="DejaVu Sans Mono, Menlo, Consolas, monospace" font-size="13">
<title>A threadboard with finished tasks, a row for each thread, and a total</title>
<rect ${size} rx="8" fill="#1c2128"/>
${rows.join('\n')}
</svg>
`;
}

const program = `
  import { map } from 'threadboard';
  const edges = [0, 3, 5, 10, 17, 21, 26, 30, 33, 36].map((millions) => millions * 1e6);
  await map('threadboard/workers/primes', edges.slice(1).map((stop, at) => [edges[at], stop]), { concurrency: 4 });`;
const env = { PATH: process.env.PATH, TERM: 'xterm-256color', LANG: 'C.UTF-8' };
const pty = spawn(process.execPath, ['--input-type=module', '-e', program], { cols: COLUMNS, rows: 24, env });
const terminal = new xterm.Terminal({ cols: COLUMNS, rows: 24, allowProposedApi: true });

let picture;
pty.onData((data) =>
  terminal.write(data, () => {
    const buffer = terminal.buffer.active;
    const lines = Array.from({ length: buffer.cursorY }, (_, row) => buffer.getLine(row).translateToString());
    if (lines.at(-1)?.includes(' 2/9') && data.endsWith('\x1b[?2026l')) picture = drawScreen(buffer);
  }),
);
pty.onExit(() => writeFileSync(new URL('board.svg', import.meta.url), picture));
