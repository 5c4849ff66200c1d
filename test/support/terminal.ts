import { Writable } from 'node:stream';
import { spawn } from '@lydell/node-pty';
import xterm from '@xterm/headless';
import { expect, onTestFinished, vi } from 'vitest';
import { Board, type BoardOptions } from '../../src/index.js';
import { root } from './files.js';

// The addon reads its tables from the start of a Buffer's memory, so they must not land in Node's shared pool.
const { poolSize } = Buffer;
Buffer.poolSize = 0;
const { UnicodeGraphemesAddon } = await import('@xterm/addon-unicode-graphemes');
Buffer.poolSize = poolSize;

const COLORS = ['black', 'red', 'green', 'yellow', 'blue', 'magenta', 'cyan', 'white'];

function styleOf(cell?: xterm.IBufferCell) {
  if (!cell) return '';
  const background = !cell.isBgDefault() && `on ${COLORS[cell.getBgColor()]}`;
  const words = [cell.isBold() && 'bold', cell.isDim() && 'faint', COLORS[cell.getFgColor()], background];
  return words.filter(Boolean).join(' ');
}

/** A real terminal emulator. */
export class Emulator {
  readonly terminal: xterm.Terminal;

  constructor(columns: number, rows: number) {
    this.terminal = new xterm.Terminal({ cols: columns, rows, scrollback: 100_000, allowProposedApi: true });
    this.terminal.loadAddon(new UnicodeGraphemesAddon());
  }

  write(data: string | Uint8Array) {
    this.terminal.write(data);
  }

  /** Resolves once all that was written has been drawn. */
  settled() {
    return new Promise<void>((resolve) => this.terminal.write('', resolve));
  }

  /** Scrollback and screen, without the blank lines at the end. */
  async lines() {
    await this.settled();
    const buffer = this.terminal.buffer.active;
    const lines = Array.from({ length: buffer.length }, (_, row) =>
      buffer.getLine(row)?.translateToString(true).trimEnd(),
    );
    return lines.slice(0, lines.findLastIndex(Boolean) + 1) as string[];
  }

  /** The style of each line's first cell, in words. */
  async styles() {
    return (await this.lines()).map((_, row) =>
      styleOf(this.terminal.buffer.active.getLine(row)?.getCell(0)),
    );
  }

  /** The text and style of all that shows from `offset` rows off the cursor down, by row and column. */
  async cellsFrom(offset: number) {
    await this.settled();
    const buffer = this.terminal.buffer.active;
    const first = buffer.baseY + buffer.cursorY + offset;
    const cells = [];
    for (let row = first; row < buffer.length; row++) {
      for (let column = 0; column < this.terminal.cols; column++) {
        const cell = buffer.getLine(row)?.getCell(column);
        if (cell?.getChars().trim() || !cell?.isBgDefault()) {
          cells.push(`${row - first},${column} ${cell?.getChars().trim()} ${styleOf(cell)}`);
        }
      }
    }
    return cells;
  }

  async modes() {
    // The emulator tells whether its cursor shows only to a program that asks.
    const answer = new Promise<string>((resolve) => this.terminal.onData(resolve));
    this.write('\x1b[?25$p');
    const cursorVisible = (await answer) === '\x1b[?25;1$y';
    const { wraparoundMode, synchronizedOutputMode } = this.terminal.modes;
    return { cursorVisible, wrapping: wraparoundMode, synchronized: synchronizedOutputMode };
  }
}

/** A stream that behaves as a tty's does, with an emulator behind it. */
export function emulatedTerminal({ columns = 80, rows = 24 } = {}) {
  const screen = new Emulator(columns, rows);
  const writes: string[] = [];
  const sink = new Writable({
    write(chunk, _encoding, done) {
      writes.push(chunk.toString());
      // A tty's driver turns LF into CR LF.
      screen.write(Buffer.from(chunk.toString('latin1').replaceAll('\n', '\r\n'), 'latin1'));
      done();
    },
  });
  const stream = Object.assign(sink, { isTTY: true, columns, rows });
  const resize = async (size: { columns: number; rows: number }) => {
    await screen.settled();
    screen.terminal.resize(size.columns, size.rows);
    Object.assign(stream, size).emit('resize');
  };
  return { stream, screen, writes, resize };
}

/** A stream that is no terminal, and keeps what it is given. */
export function pipe() {
  const chunks: Buffer[] = [];
  const stream = new Writable({
    write(chunk, _encoding, done) {
      chunks.push(chunk);
      done();
    },
  });
  const text = () => Buffer.concat(chunks).toString();
  return { stream, text, lines: () => text().split('\n').slice(0, -1) };
}

/** Takes over the frame timer and the clocks for the rest of the test. */
export function injectClock() {
  vi.useFakeTimers({ toFake: ['setInterval', 'clearInterval', 'hrtime', 'Date'] });
  onTestFinished(() => void vi.useRealTimers());
  return { advance: (ms: number) => void vi.advanceTimersByTime(ms) };
}

/** A board on an emulator of the given size, with an injected clock. */
export function emulatedBoard({ columns, rows, ...options }: BoardOptions = {}) {
  const clock = injectClock();
  const terminal = emulatedTerminal({ columns, rows });
  const board = new Board({ stream: terminal.stream, ...options });
  onTestFinished(() => board.stop());
  return { board, clock, ...terminal };
}

/** A board on a pipe, with an injected clock. */
export function pipedBoard(options: BoardOptions = {}) {
  const clock = injectClock();
  const output = pipe();
  const board = new Board({ stream: output.stream, ...options });
  onTestFinished(() => board.stop());
  return { board, clock, ...output };
}

/** Runs a program in a real pty, with an emulator behind it. */
export function inPty(
  args: string[],
  { command = process.execPath, columns = 80, rows = 24, env = {} } = {},
) {
  const screen = new Emulator(columns, rows);
  const pty = spawn(command, args, { cols: columns, rows, cwd: root, env: { ...process.env, ...env } });
  pty.onData((data) => screen.write(data));
  const ended = new Promise<{ exitCode: number; signal?: number }>((resolve) => pty.onExit(resolve));
  onTestFinished(() => pty.kill('SIGKILL'));

  /**
   * Waits until the screen's lines pass `check`. One line's arrival says nothing of the others: a pty delivers a write
   * in pieces, and a frame may show a worker's summary before the log that preceded it.
   */
  const passes = (check: (lines: string[]) => void) =>
    vi.waitFor(async () => check(await screen.lines()), { timeout: 30_000, interval: 10 });
  /** Waits until a line matches. */
  const shows = (pattern: RegExp) =>
    passes((lines) => expect(lines).toContainEqual(expect.stringMatching(pattern)));
  /** Waits until the screen has these lines and no others. */
  const showsOnly = (expected: unknown[]) => passes((lines) => expect(lines).toEqual(expected));
  return { pty, screen, ended, passes, shows, showsOnly };
}
