import {
  aBoolean,
  aFunction,
  aStream,
  aString,
  check,
  checkOptions,
  either,
  integerFrom,
  MAX_DELAY,
  numberIn,
  oneOf,
  type Rule,
} from '../../base/check.js';
import { FIELD_RULES } from '../job/fields.js';
import type { JobOptions, JobState } from '../job/types.js';

/** A cli-progress preset, such as `Presets.shades_classic`. */
export interface Preset {
  /** The template to use if the row has no `format` of its own. */
  format?: string | undefined;
  /** The character for the filled part of the bar. */
  barCompleteChar: string;
  /** The character for the empty part of the bar. */
  barIncompleteChar: string;
}

/** How a job's row looks. Set it for a board or for one job. */
export interface RowStyle {
  /** Draws the whole row. */
  layout?: ((job: JobState, columns: number) => string) | undefined;
  /** Draws the `value/target` column. For a job with no target, `target` is `undefined`. */
  formatProgress?: ((value: number, target: number) => string) | undefined;
  /** A cli-progress template. It can also use `{prefix}`, `{summary}`, `{rate}` and the keys of `payload`. */
  format?: string | undefined;
  /** The bar's characters, and a template to use if there is no `format`. */
  preset?: Preset | undefined;
}

/** A style whose functions never throw. They return `undefined` to ask for the default. */
export interface SafeStyle extends Pick<RowStyle, 'format' | 'preset'> {
  layout?: (job: JobState, columns: number) => string | undefined;
  formatProgress?: (value: number, target: number | undefined) => string | undefined;
}

/** Whether a row is to be drawn by a layout or a template of the user's. */
export const isCustom = ({ layout, format, preset }: RowStyle | SafeStyle): boolean =>
  (layout ?? format ?? preset?.format) !== undefined;

/** The options of a {@link Board}. */
export interface BoardOptions extends RowStyle {
  /** Where the board draws. @defaultValue `process.stderr` */
  stream?: NodeJS.WritableStream | undefined;
  /**
   * How progress is shown. `'auto'` is `'live'` on a terminal and `'plain'` elsewhere.
   * @defaultValue `THREADBOARD_MODE`, else `'auto'`
   */
  mode?: 'auto' | 'live' | 'plain' | 'json' | 'silent' | undefined;
  /** Frames per second. @defaultValue 10 */
  fps?: number | undefined;
  /** How long a row's text stays bold after a change, in ms. @defaultValue 500 */
  dimAfter?: number | undefined;
  /** The ms between progress lines in plain mode. @defaultValue at 5, 15 and 30 s, then every 30 s */
  plainInterval?: number | undefined;
  /** The width to draw to. @defaultValue the terminal's */
  columns?: number | undefined;
  /** The height to draw to. @defaultValue the terminal's */
  rows?: number | undefined;
  /** Whether to use colour. @defaultValue detected from the stream, `NO_COLOR` and `FORCE_COLOR` */
  color?: boolean | undefined;
  /** Whether other writes to this terminal go above the board. @defaultValue true */
  captureOutput?: boolean | undefined;
}

export type Mode = NonNullable<BoardOptions['mode']>;
export const MODES: readonly Mode[] = ['auto', 'live', 'plain', 'json', 'silent'];

const aPreset: Rule = [
  'a cli-progress preset, with `barCompleteChar` and `barIncompleteChar`',
  (value) => ['barCompleteChar', 'barIncompleteChar'].every((cell) => aString[1](Object(value)[cell])),
];

const STYLE_RULES = { layout: aFunction, formatProgress: aFunction, format: aString, preset: aPreset };
const JOB_RULES = { ...FIELD_RULES, ...STYLE_RULES };

export function checkJobInit(init: JobOptions & RowStyle): void {
  checkOptions(init, JOB_RULES);
}

export function checkBoardOptions(options: BoardOptions): void {
  checkOptions(options, {
    stream: aStream,
    mode: oneOf(...MODES),
    fps: numberIn(0.01, 1000),
    dimAfter: numberIn(0, MAX_DELAY),
    plainInterval: either(numberIn(1, MAX_DELAY), oneOf(Infinity)),
    columns: integerFrom(1),
    rows: integerFrom(1),
    color: aBoolean,
    captureOutput: aBoolean,
    ...STYLE_RULES,
  });
}

export function modeFromEnvironment(): Mode {
  const mode = process.env.THREADBOARD_MODE || 'auto';
  check('THREADBOARD_MODE', mode, oneOf(...MODES));
  return mode as Mode;
}

/** A job's style overrides the board's. A job's template also overrides the board's `layout`. */
export function mergeStyles(board: RowStyle, job: RowStyle): RowStyle {
  return {
    layout: job.layout ?? (job.format === undefined && !job.preset ? board.layout : undefined),
    formatProgress: job.formatProgress ?? board.formatProgress,
    format: job.format ?? board.format,
    preset: job.preset ?? board.preset,
  };
}
