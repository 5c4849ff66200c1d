import { MAX_DELAY, type Rule } from '../base/check.js';
import { toNumber } from './flags.js';

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const PART = /(\d*\.?\d+)(ms|[smhd])/g;

export const aDuration: Rule = [
  'a duration from 1ms to 24d, such as 30s, 5m or 1h30m',
  (ms) => typeof ms === 'number' && ms >= 1 && ms <= MAX_DELAY,
];

/** The ms in `30s`, `1h30m` or a bare number. Any other text stays as it is. */
export function toMs(text: string): number | string {
  if (text === '' || text.replace(PART, '') !== '') return toNumber(text);
  return [...text.matchAll(PART)].reduce(
    (ms, [, count, unit]) => ms + Math.round(Number(count) * UNITS[unit]),
    0,
  );
}
