import { cut } from '../../display/text/cells.js';
import { plural } from '../../display/text/numbers.js';
import { formatMs, table, wrapWords } from '../../display/text/table.js';
import type { PoolStats } from '../stats.js';
import type { Findings, LaneTimes } from './profile.js';
import { sum } from './timeline.js';
import { verdictOf } from './verdict.js';

const ACTIVITIES = ['working', 'awaiting', 'starting', 'copying', 'waiting'] as const;
const MARKS = { unicode: '█▄░▒·', ascii: '#asc.' };
const LABEL_COLUMNS = 60;
const MAX_CELLS = 120;

/** How to draw the timeline. */
export interface TimelineOptions {
  readonly columns: number;
  readonly unicode: boolean;
  /** Whether to wrap the verdict between words, which a terminal would not do. */
  readonly wraps?: boolean;
}

/** The share of each activity, in each of `count` equal parts of the time. */
function sharesOf(row: LaneTimes, { timeline, wallMs }: Findings, count: number): number[][] {
  const active = [row.working, row.awaiting, row.starting, row.copying].map((series) =>
    timeline.resample(series, wallMs, count),
  );
  return Array.from({ length: count }, (_, part) => {
    const [inTasks, awaiting, ...others] = active.map((parts) =>
      Math.min(1, (parts[part] * count) / (wallMs * row.lanes)),
    );
    const shares = [Math.max(0, inTasks - awaiting), awaiting, ...others];
    return [...shares, Math.max(0, 1 - sum(shares))];
  });
}

/**
 * Each cell shows the activity that is furthest behind its share, so a lane that works a third of the time fills
 * every third cell.
 */
function drawRow(parts: readonly number[][], marks: string): string {
  const owed = ACTIVITIES.map(() => 0);
  const cells = parts.map((shares) => {
    for (const [at, share] of shares.entries()) owed[at] += share;
    const claims = owed.map((cell, at) => (shares[at] > 0.01 ? cell : -Infinity));
    const chosen = claims.indexOf(Math.max(...claims));
    owed[chosen]--;
    return marks[chosen];
  });
  return cells.join('');
}

const AWAITING = ACTIVITIES.indexOf('awaiting');

/** The positions in `ACTIVITIES` to show. Awaiting is left out if there was next to none. */
function shownActivities({ rows, wallMs }: Findings): number[] {
  const hasAwaited = rows.some((row) => sum(row.awaiting) >= 0.005 * wallMs * row.lanes);
  return [...ACTIVITIES.keys()].filter((at) => hasAwaited || at !== AWAITING);
}

/** Five columns do not fit a line of 80, so awaiting displaces the later activity that took least time. */
function listedActivities(findings: Findings): number[] {
  const shown = shownActivities(findings);
  if (!shown.includes(AWAITING)) return shown;
  const totalOf = (at: number): number => sum(findings.rows.map((row) => sharesOf(row, findings, 1)[0][at]));
  const [least] = shown.slice(AWAITING + 1).sort((a, b) => totalOf(a) - totalOf(b));
  return shown.filter((at) => at !== least);
}

const nameOf = ({ lanes }: LaneTimes, at: number): string => (lanes > 1 ? `+${lanes}` : `${at + 1}`);

function drawTimeline(findings: Findings, { columns, unicode }: TimelineOptions): string[] {
  const marks = unicode ? MARKS.unicode : MARKS.ascii;
  const indent = Math.max('thread'.length, ...findings.rows.map((row, at) => nameOf(row, at).length));
  const cells = Math.max(12, Math.min(MAX_CELLS, columns - indent - 3));
  const line = (name: string, text: string): string => `${name.padStart(indent)}  ${text}`;
  return [
    line('thread', `0${formatMs(findings.wallMs).padStart(cells - 1)}`),
    ...findings.rows.map((row, at) => line(nameOf(row, at), drawRow(sharesOf(row, findings, cells), marks))),
    line(
      '',
      shownActivities(findings)
        .map((at) => `${marks[at]} ${ACTIVITIES[at]}`)
        .join('  '),
    ),
  ];
}

function listLanes(findings: Findings): string[] {
  const { rows, unused } = findings;
  const [heading, ...lines] = table(
    ['thread', 'items', 'busy'],
    rows.map((row, at) => [nameOf(row, at), row.tasks, formatMs(row.busyMs)]),
  );
  const listed = listedActivities(findings);
  const describe = (row: LaneTimes): string[] => {
    const [shares] = sharesOf(row, findings, 1);
    return listed.map((at) => `${`${Math.round(shares[at] * 100)}`.padStart(3)}% ${ACTIVITIES[at]}`);
  };
  return [
    heading,
    ...lines.map((line, at) => [`${line} `, ...describe(rows[at])].join(' ')),
    ...(unused > 0 ? [`${plural(unused, 'more lane')} had no work`] : []),
  ];
}

function listSlowest({ slowest }: PoolStats): string[] {
  const labels = ['item', ...slowest.map(({ label }) => cut(label, LABEL_COLUMNS, '...'))];
  const rows = slowest.map(({ ms, index }) => [formatMs(ms), index]);
  return rows.length === 0
    ? []
    : table(['slowest', 'index'], rows).map((line, at) => `${line}  ${labels[at]}`);
}

/** What `--stats` prints. With no `drawing` it draws nothing, and the verdict joins the first line. */
export function formatReport(stats: PoolStats, findings: Findings, drawing?: TimelineOptions): string {
  const { completed, failed, retried } = stats;
  const summary = `${completed} completed, ${failed} failed, ${retried} retried in ${formatMs(findings.wallMs)}`;
  if (findings.rows.length === 0) return summary;
  const figures = [...listLanes(findings), ...listSlowest(stats)];
  const verdict = verdictOf(findings);
  if (!drawing) return [`${summary}. ${verdict}`, ...figures].join('\n');
  const lines = drawing.wraps ? wrapWords(verdict, drawing.columns) : [verdict];
  return [summary, ...figures, '', ...drawTimeline(findings, drawing), '', ...lines].join('\n');
}
