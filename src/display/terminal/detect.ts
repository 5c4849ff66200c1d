import { chalk } from './chalk.js';

/** A stream that may be a terminal. */
export type Stream = NodeJS.WritableStream &
  Partial<
    Pick<
      NodeJS.WriteStream,
      'isTTY' | 'columns' | 'rows' | 'writableNeedDrain' | 'writableLength' | 'destroyed'
    >
  >;

export interface Size {
  columns: number;
  rows: number;
}

/** The stream's size, or 80×24 where it reports none. */
export function sizeOf(stream: Stream): Size {
  return { columns: stream.columns || 80, rows: stream.rows || 24 };
}

const isOn = (setting = ''): boolean => !['', '0', 'false'].includes(setting.toLowerCase());

/** Whether someone is watching this stream on a terminal that can move its cursor. */
export function isInteractive(stream: Stream): boolean {
  return stream.isTTY === true && process.env.TERM !== 'dumb' && !isOn(process.env.CI);
}

export function hasColor(stream: Stream, live: boolean): boolean {
  const { FORCE_COLOR, NO_COLOR } = process.env;
  if (FORCE_COLOR !== undefined) return FORCE_COLOR === '' || isOn(FORCE_COLOR);
  if (NO_COLOR || !live) return false;
  if (stream === process.stdout) return chalk()?.supportsColor !== false;
  if (stream === process.stderr) return chalk()?.supportsColorStderr !== false;
  return stream.isTTY === true;
}

/** False if the locale or the terminal type rules out Unicode. Containers often set neither, so the default is true. */
export function hasUnicode(): boolean {
  const { LC_ALL, LC_CTYPE, LANG, TERM = '' } = process.env;
  const locale = LC_ALL || LC_CTYPE || LANG;
  return !/^vt\d/.test(TERM) && (!locale || /utf-?8/i.test(locale));
}

/** Whether the terminal rewraps its lines when it gets narrower. xterm and the Linux console cut them instead. */
export function reflows(): boolean {
  const { TERM = '', XTERM_VERSION } = process.env;
  return TERM !== 'linux' && !(XTERM_VERSION && TERM.startsWith('xterm'));
}

export function isStandard(stream: Stream): boolean {
  return stream === process.stderr || stream === process.stdout;
}

/** The streams that reach the same terminal as `stream`, itself included, in a fixed order. */
export function streamsOfTerminal(stream: Stream): Stream[] {
  if (!stream.isTTY || !isStandard(stream)) return [stream];
  return [process.stderr, process.stdout].filter((each) => each.isTTY);
}
