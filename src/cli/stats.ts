import { cut } from '../text/cells.js';
import type { PoolStats } from '../watch/stats.js';
import { formatMs, table } from './table.js';

const LABEL_COLUMNS = 60;

/** What `--stats` prints. */
export function formatStats({ completed, failed, retried, wallMs, threads, slowest }: PoolStats): string {
  const summary = `${completed} completed, ${failed} failed, ${retried} retried in ${formatMs(wallMs)}`;
  if (threads.length === 0) return summary;
  const perThread = threads.map(({ items, busyMs }, at) => [at + 1, items, formatMs(busyMs)]);
  const labels = ['item', ...slowest.map(({ label }) => cut(label, LABEL_COLUMNS, '...'))];
  const slow = table(
    ['slowest', 'index'],
    slowest.map(({ ms, index }) => [formatMs(ms), index]),
  );
  return [
    summary,
    ...table(['thread', 'items', 'busy'], perThread),
    ...slow.map((line, at) => `${line}  ${labels[at]}`),
  ].join('\n');
}
