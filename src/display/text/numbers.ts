const BYTE_UNITS = ['B', 'kB', 'MB', 'GB', 'TB', 'PB'];
const COUNT_UNITS = ['', 'k', 'M', 'G', 'T', 'P'];

/** The power of 1,000 that suits `amount`. */
function magnitude(amount: number): number {
  let power = 0;
  while (power < BYTE_UNITS.length - 1 && Math.abs(amount) >= 999.5 * 1000 ** power) power++;
  return power;
}

function scaledBytes(bytes: number, power: number): string {
  return power === 0 ? `${Math.trunc(bytes)}` : (bytes / 1000 ** power).toFixed(1);
}

function digits(count: number): string {
  return `${Number.isInteger(count) ? count : Number(count.toFixed(2))}`;
}

/** A count that is short enough to read while it changes: `3050`, `1.2M` or `120M`, rounded down. */
export function shortCount(count: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.abs(count)) / 3), COUNT_UNITS.length - 1);
  if (power < 2) return digits(count);
  const tenths = Math.trunc(count / (1000 ** power / 10));
  return `${Math.abs(tenths) < 1000 ? (tenths / 10).toFixed(1) : Math.trunc(tenths / 10)}${COUNT_UNITS[power]}`;
}

/** A count in full: `3050` or `1,203,050`. */
export function exactCount(count: number): string {
  return Math.abs(count) < 1e6 ? digits(count) : count.toLocaleString('en-US', { maximumFractionDigits: 2 });
}

/** `25/100`, or `25` with no target. */
export function formatCount(value: number, target?: number, format = digits): string {
  return target === undefined ? format(value) : `${format(value)}/${format(target)}`;
}

/** `1.2/4.0 MB`, or `1.2 MB` with no target. */
export function formatBytes(value: number, target?: number): string {
  const power = magnitude(Math.max(Math.abs(value), target ?? 0));
  const outOf = target === undefined ? '' : `/${scaledBytes(target, power)}`;
  return `${scaledBytes(value, power)}${outOf} ${BYTE_UNITS[power]}`;
}

/** `61k/s`, `1.5 MB/s`, or `3.0/m` and `12/h` for slow work. */
export function formatRate(perSecond: number, bytes: boolean): string {
  const short = (amount: number): string => amount.toFixed(amount < 9.95 ? 1 : 0);
  const power = magnitude(perSecond);
  if (bytes) return `${short(perSecond / 1000 ** power)} ${BYTE_UNITS[power]}/s`;
  if (perSecond < 1 / 60) return `${short(perSecond * 3600)}/h`;
  if (perSecond < 0.5) return `${short(perSecond * 60)}/m`;
  return `${short(perSecond / 1000 ** power)}${COUNT_UNITS[power]}/s`;
}

/** How many of `parts` equal parts are done, rounded down. */
export function partsDone(fraction: number, parts: number): number {
  // 0.29 × 100 is just short of 29.
  return fraction >= 1 ? parts : Math.min(parts - 1, Math.floor(fraction * parts + 1e-9));
}

export function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? '' : 's'}`;
}
