import type { ChalkInstance } from 'chalk';
import type { JobState, JobStatus } from '../job/types.js';
import { chalk } from '../terminal/chalk.js';
import { tint } from '../text/escapes.js';
import type { Preset } from './options.js';

let colors: ChalkInstance | undefined;

/** Applies chalk styles by name. Rows are always coloured, and a display without colour strips them when it writes. */
export function styled(text: string, ...styles: string[]): string {
  const Chalk = chalk()?.Chalk;
  if (!Chalk) return text;
  colors ??= new Chalk({ level: 1 });
  const style = styles.reduce<ChalkInstance>((outer, name) => Reflect.get(outer, name) ?? outer, colors);
  return tint(text, style);
}

export interface Glyphs {
  readonly cells: Preset;
  readonly ellipsis: string;
  /** The marks before finished rows. Each is one column wide. */
  readonly marks: Record<JobStatus, string>;
}

export const UNICODE: Glyphs = {
  cells: { barCompleteChar: '▓', barIncompleteChar: '░' },
  ellipsis: '…',
  marks: { normal: '✓', success: '✓', warning: '!', failure: '✗' },
};
export const ASCII: Glyphs = {
  cells: { barCompleteChar: '#', barIncompleteChar: '-' },
  ellipsis: '...',
  marks: { normal: '+', success: '+', warning: '!', failure: 'x' },
};

const STATUS_COLORS = { normal: [], success: ['green'], warning: ['yellow'], failure: ['red'] };

/** Colours a row by its status. It is bold while it changes, and faint once it is done. */
export function colorRow(row: string, { status, active, complete }: JobState): string {
  const weight = active ? ['bold'] : complete ? ['dim'] : [];
  return styled(row, ...STATUS_COLORS[status], ...weight);
}
