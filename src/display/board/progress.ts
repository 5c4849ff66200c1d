import type { Options, Params } from 'cli-progress';
import { lazy } from '../../base/lazy.js';
import type { JobState } from '../job/types.js';
import { cut } from '../text/cells.js';
import { toText } from '../text/describe.js';
import { formatBytes, formatCount, formatRate, partsDone, shortCount } from '../text/numbers.js';
import { formatWait } from '../text/time.js';
import type { Preset, SafeStyle } from './options.js';

const BAR_SIZE = 20;

const cliProgress = lazy<typeof import('cli-progress')>('cli-progress');

/** A job's numbers as text. A figure that does not apply is empty. */
export interface Figures {
  percent: string;
  count: string;
  rate: string;
  eta: string;
}

/** Whether a job has a bar or a count to show. */
export const isCounting = ({ fraction, value }: JobState): boolean => fraction !== undefined || value !== 0;

/** With `short`, a count of a million or more is rounded. */
export function figuresOf(job: JobState, style: SafeStyle, short: boolean): Figures {
  const { fraction, rate, etaMs } = job;
  return {
    percent: fraction === undefined ? '' : `${partsDone(fraction, 100)}%`,
    count: isCounting(job) ? countOf(job, style, short) : '',
    rate: rate === undefined ? '' : formatRate(rate, job.unit === 'bytes'),
    eta: etaMs ? `${formatWait(etaMs)} left` : '',
  };
}

export function countOf(job: JobState, { formatProgress }: SafeStyle, short: boolean): string {
  const { value, target, unit, unitName } = job;
  const custom = formatProgress?.(value, target);
  if (custom !== undefined) return custom;
  if (unit === 'bytes') return formatBytes(value, target);
  const count = formatCount(value, target, short ? shortCount : undefined);
  return unitName ? `${count} ${unitName}` : count;
}

/** A bar in the characters of a preset. */
export function drawBar({ fraction = 0 }: JobState, size: number, cells: Preset): string {
  const filled = partsDone(fraction, size);
  return cells.barCompleteChar.repeat(filled) + cells.barIncompleteChar.repeat(size - filled);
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
