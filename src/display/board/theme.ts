import type { ChalkInstance } from 'chalk';
import type { JobStatus } from '../job/types.js';
import { chalk } from '../terminal/chalk.js';
import { tint } from '../text/escapes.js';
import { partsDone } from '../text/numbers.js';
import type { Preset } from './options.js';

let colors: ChalkInstance | undefined;

/** Applies chalk styles by name. Rows are always coloured, and a display without colour strips them when it writes. */
export function styled(text: string, ...styles: string[]): string {
  if (text === '' || styles.length === 0) return text;
  const Chalk = chalk()?.Chalk;
  if (!Chalk) return text;
  colors ??= new Chalk({ level: 1 });
  const style = styles.reduce<ChalkInstance>((outer, name) => Reflect.get(outer, name) ?? outer, colors);
  return tint(text, style);
}

/** Every glyph is one column wide, apart from the ellipsis. */
export interface Glyphs {
  /** The bar of the default layout. It is thin, so that bars do not merge when they are stacked. */
  readonly bar: { readonly full: string; readonly half: string; readonly empty: string };
  /** The bar of a template. */
  readonly cells: Preset;
  readonly ellipsis: string;
  readonly separator: string;
  readonly times: string;
  readonly spinner: string;
  readonly marks: Record<JobStatus | 'retry' | 'unfinished', string>;
}

export const UNICODE: Glyphs = {
  bar: { full: '━', half: '╸', empty: '─' },
  cells: { barCompleteChar: '▓', barIncompleteChar: '░' },
  ellipsis: '…',
  separator: '·',
  times: '×',
  spinner: '⠋⠙⠹⠸⠼⠴⠦⠧⠇⠏',
  marks: { normal: '✓', success: '✓', warning: '!', failure: '✗', retry: '↻', unfinished: '■' },
};
export const ASCII: Glyphs = {
  bar: { full: '=', half: '-', empty: '.' },
  cells: { barCompleteChar: '#', barIncompleteChar: '-' },
  ellipsis: '...',
  separator: '|',
  times: 'x',
  spinner: '|/-\\',
  marks: { normal: '+', success: '+', warning: '!', failure: 'x', retry: '~', unfinished: '#' },
};

/** Only the terminal's own colours are used, because its theme has chosen them to suit its background. */
export const STATUS_COLORS: Record<JobStatus, readonly string[]> = {
  normal: [],
  success: ['green'],
  warning: ['yellow'],
  failure: ['red'],
};

const SPINNER_FRAME_MS = 100;

export function spinnerAt(time: number, { spinner }: Glyphs): string {
  return spinner[Math.floor(time / SPINNER_FRAME_MS) % spinner.length];
}

/** A bar that moves in half cells. */
export function thinBar(fraction: number, size: number, color: readonly string[], { bar }: Glyphs): string {
  const halves = partsDone(fraction, size * 2);
  const done = bar.full.repeat(Math.floor(halves / 2)) + bar.half.repeat(halves % 2);
  return styled(done, ...color) + styled(bar.empty.repeat(size - done.length), 'dim');
}
