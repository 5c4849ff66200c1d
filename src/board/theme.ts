import { Chalk, type ChalkInstance } from 'chalk';
import type { JobState } from '../job/types.js';
import { tint } from '../text/escapes.js';
import type { Preset } from './options.js';

/** Rows are always coloured. A display without colour strips them on the way out. */
export const colors: ChalkInstance = new Chalk({ level: 1 });

export interface Glyphs {
  readonly cells: Preset;
  readonly ellipsis: string;
}

export const UNICODE: Glyphs = { cells: { barCompleteChar: '▓', barIncompleteChar: '░' }, ellipsis: '…' };
export const ASCII: Glyphs = { cells: { barCompleteChar: '#', barIncompleteChar: '-' }, ellipsis: '...' };

const STATUS_COLORS = { normal: colors, success: colors.green, warning: colors.yellow, failure: colors.red };

/** Colours a row by its status. It is bold while it changes, and faint once it is done. */
export function colorRow(row: string, { status, active, complete }: JobState): string {
  const color = STATUS_COLORS[status];
  return tint(row, active ? color.bold : complete ? color.dim : color);
}
