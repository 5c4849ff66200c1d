import { plural } from './numbers.js';

const UNITS = [
  ['day', 86_400],
  ['hour', 3600],
  ['minute', 60],
  ['second', 1],
] as const;

const two = (part: number): string => `${Math.floor(part)}`.padStart(2, '0');

/** `0:07`, `1:02:03` or `4d03h`, rounded down. */
export function formatClock(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const hours = Math.floor(seconds / 3600);
  if (hours >= 48) return `${Math.floor(hours / 24)}d${two(hours % 24)}h`;
  if (hours >= 1) return `${hours}:${two((seconds / 60) % 60)}:${two(seconds % 60)}`;
  return `${Math.floor(seconds / 60)}:${two(seconds % 60)}`;
}

/** `4.1s`, `32s`, and from a minute on as a clock. */
export function formatElapsed(ms: number): string {
  if (ms < 10_000) return `${(Math.floor(ms / 100) / 10).toFixed(1)}s`;
  return ms < 60_000 ? `${Math.floor(ms / 1000)}s` : formatClock(ms);
}

/** A time to come, rounded up and no finer than it can be known: `25s`, `1m 16s`, `25m`, `2h 05m` or `4d 03h`. */
export function formatWait(ms: number): string {
  const seconds = Math.ceil(ms / 1000);
  const minutes = Math.ceil(seconds / 60);
  const hours = Math.ceil(minutes / 60);
  if (seconds < 60) return `${seconds}s`;
  if (seconds < 600) return `${Math.floor(seconds / 60)}m ${two(seconds % 60)}s`;
  if (minutes < 60) return `${minutes}m`;
  if (hours < 48) return `${Math.floor(minutes / 60)}h ${two(minutes % 60)}m`;
  return `${Math.floor(hours / 24)}d ${two(hours % 24)}h`;
}

/** `1 minute, 5 seconds`: the largest unit that applies and the next one, rounded down. */
export function formatDuration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const largest = UNITS.findIndex(([, size]) => seconds >= size || size === 1);
  const [name, size] = UNITS[largest];
  const first = plural(Math.floor(seconds / size), name);
  if (size === 1) return first;
  const [nextName, nextSize] = UNITS[largest + 1];
  return `${first}, ${plural(Math.floor((seconds % size) / nextSize), nextName)}`;
}

/** Local time as `250126 12:48:10-08`, with `Z` for UTC and `+0530` for a half-hour zone. */
export function formatTimestamp(date: Date): string {
  const day = [date.getFullYear() % 100, date.getMonth() + 1, date.getDate()].map(two).join('');
  const time = [date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(':');
  const west = date.getTimezoneOffset();
  const minutes = Math.abs(west);
  const zone = `${west > 0 ? '-' : '+'}${two(minutes / 60)}${minutes % 60 === 0 ? '' : two(minutes % 60)}`;
  return `${day} ${time}${west === 0 ? 'Z' : zone}`;
}
