import type { Options, Params } from 'cli-progress';
import { lazy } from '../../base/lazy.js';
import type { JobState } from '../job/types.js';
import { cut } from '../text/cells.js';
import { toText } from '../text/describe.js';
import { formatBytes, formatCount, formatRate, partsDone } from '../text/numbers.js';
import { formatClock } from '../text/time.js';
import type { Preset, SafeStyle } from './options.js';

export const BAR_SIZE = 20;

export const cliProgress = lazy<typeof import('cli-progress')>('cli-progress');

/** A job's numbers as text. A figure that does not apply is empty. */
export interface Figures {
  percent: string;
  count: string;
  rate: string;
  time: string;
}

/** With `timed`, a job shows its elapsed time even before it has counted anything. */
export function figuresOf(job: JobState, { formatProgress }: SafeStyle, timed: boolean): Figures {
  const { value, target, fraction, rate, etaMs } = job;
  const counting = fraction !== undefined || value !== 0;
  const bytes = job.unit === 'bytes';
  const custom = target === undefined ? undefined : formatProgress?.(value, target);
  const elapsed = counting || timed ? formatClock(job.elapsedMs) : '';
  return {
    percent: fraction === undefined ? '' : `${partsDone(fraction, 100)}%`,
    count: counting ? (custom ?? (bytes ? formatBytes : formatCount)(value, target)) : '',
    rate: rate === undefined ? '' : formatRate(rate, bytes),
    time: etaMs ? `ETA ${formatClock(Math.ceil(etaMs / 1000) * 1000)}` : elapsed,
  };
}

export function drawBar({ fraction = 0 }: JobState, size: number, cells: Preset): string {
  // cli-progress rounds to the nearest cell and we round down, so pass it a whole number of cells.
  const filled = partsDone(fraction, size);
  const [complete, incomplete] = [cells.barCompleteChar, cells.barIncompleteChar];
  // cli-progress cuts the bar by code unit, which would split longer characters.
  if (complete.length !== 1 || incomplete.length !== 1) {
    return complete.repeat(filled) + incomplete.repeat(size - filled);
  }
  return cliProgress().Format.BarFormat(filled / size, {
    barsize: size,
    barGlue: '',
    barCompleteString: complete.repeat(size),
    barIncompleteString: incomplete.repeat(size),
  });
}

/** Fills a cli-progress template. No token takes more than `columns`. */
export function fillTemplate(
  format: string,
  job: JobState,
  cells: Preset,
  figures: Figures,
  columns: number,
): string {
  const options: Options & { autopaddingChar: string } = {
    format,
    autopaddingChar: '',
    formatBar: () => drawBar(job, BAR_SIZE, cells),
    formatValue: (value, _options, name) => {
      if (name === 'percentage') return figures.percent.slice(0, -1) || '0';
      if (name === 'total' && job.target === undefined) return '?';
      return name === 'eta' && value < 0 ? '?' : formatCount(value);
    },
    formatTime: (seconds, timeOptions, step) =>
      seconds < 0 ? '?' : cliProgress().Format.TimeFormat(seconds, timeOptions, step),
  };
  const params: Params = {
    progress: 0,
    value: job.value,
    total: job.target ?? 0,
    eta: job.complete ? 0 : Math.ceil((job.etaMs ?? -1000) / 1000),
    startTime: 1,
    stopTime: 1 + job.elapsedMs,
    maxWidth: 0,
  };
  const tokens = Object.entries({
    prefix: job.prefix,
    summary: job.summary,
    rate: figures.rate,
    ...job.payload,
  })
    .filter(([name]) => format.includes(`{${name}}`))
    // Cutting also closes any colour that the text left open.
    .map(([name, value]) => [name, cut(toText(value), columns)]);
  return cliProgress().Format.Formatter(options, params, Object.fromEntries(tokens));
}
