import { cut, fit, width } from '../text/cells.js';
import { exactCount, plural, shortCount } from '../text/numbers.js';
import { shorten } from '../text/shorten.js';
import { formatElapsed } from '../text/time.js';
import type { BatchFacts, FailureGroup } from './facts.js';
import { drawBar, figuresOf } from './progress.js';
import { type Canvas, type JobRow, MARK_WIDTH, markOf, WHOLE_TEXT_LIMIT } from './row.js';
import { type Glyphs, STATUS_COLORS, spinnerAt, styled, thinBar } from './theme.js';

/** One of the facts on a total's row. When they do not all fit, those with the highest `rank` are left out. */
interface Part {
  readonly text: string;
  readonly rank: number;
}

/** The figures stand below the bar if they have this many columns there. Otherwise they start at the title. */
const FIGURES_WIDTH = 64;
const SHORT_BAR_WIDTH = 10;
const PERCENT_WIDTH = ' 100%'.length;

const GROUPS_SHOWN = 5;
const OUTPUT_LINES = 3;
const LABEL_WIDTH = 60;
const REASON_WIDTH = 1000;

const countersOf = ({ counters }: BatchFacts, format: (count: number) => string): string[] =>
  Object.entries(counters).map(([name, count]) => `${format(count)} ${cut(name, LABEL_WIDTH)}`);

/** The counters for a line of a log. */
export const listCounters = (batch: BatchFacts): string => countersOf(batch, shortCount).join(', ');

function factsOf({ job, style }: JobRow, batch: BatchFacts): Part[] {
  const { count, rate, eta } = figuresOf(job, style, true);
  const counted = (amount: number, name: string): string =>
    amount > 0 ? `${shortCount(amount)} ${name}` : '';
  return [
    { rank: 1, text: cut(count, LABEL_WIDTH) },
    { rank: 2, text: styled(counted(batch.failed, 'failed'), 'red', 'bold') },
    { rank: 7, text: styled(counted(batch.retried, 'retried'), 'yellow') },
    { rank: 8, text: counted(batch.reused, batch.resumed ? 'done earlier' : 'from journal') },
    ...countersOf(batch, shortCount).map((text) => ({ rank: 6, text })),
    { rank: 3, text: styled(batch.state ?? '', 'yellow') },
    { rank: 9, text: styled(counted(batch.running, 'running'), 'dim') },
    { rank: 4, text: rate },
    { rank: 5, text: formatElapsed(job.elapsedMs) },
    { rank: 0, text: styled(eta, 'bold') },
  ].filter(({ text }) => text !== '');
}

/** Joins as many of the parts as fit in `room`, in their own order. */
function joinParts(parts: readonly Part[], room: number, { separator }: Glyphs): string {
  const glue = ` ${styled(separator, 'dim')} `;
  const kept = new Set<Part>();
  let used = -width(glue);
  for (const part of parts.toSorted((a, b) => a.rank - b.rank)) {
    const needed = width(glue) + width(part.text);
    if (used + needed > room) continue;
    used += needed;
    kept.add(part);
  }
  return parts
    .filter((part) => kept.has(part))
    .map(({ text }) => text)
    .join(glue);
}

/** Where the parts of all totals on a board go, so that their bars line up. */
export interface TotalShape {
  readonly titleWidth: number;
  /** The column at which the percentage ends. */
  readonly edge: number;
  /** Whether the screen is high enough to give the bar a line of its own. */
  readonly tall: boolean;
}

/** The total of a running batch. Its columns are its own, so no other row's text can squeeze them. */
export function runningTotal(row: JobRow, batch: BatchFacts, shape: TotalShape, canvas: Canvas): string[] {
  const { job, style } = row;
  const { columns, glyphs } = canvas;
  const parts = factsOf(row, batch);
  const title = fit(
    styled(shorten(job.prefix, shape.titleWidth, glyphs.ellipsis), 'bold'),
    shape.titleWidth,
    '',
  );
  const start = MARK_WIDTH + shape.titleWidth + 2;
  if (job.fraction === undefined) {
    const spinner = styled(spinnerAt(canvas.time, glyphs), 'green');
    return [`${spinner} ${title}  ${joinParts(parts, columns - start, glyphs)}`];
  }

  const size = Math.max(
    1,
    shape.tall ? shape.edge - start - PERCENT_WIDTH : Math.min(SHORT_BAR_WIDTH, columns >> 3),
  );
  const bar = style.preset
    ? drawBar(job, size, style.preset)
    : thinBar(job.fraction, size, ['green'], glyphs);
  const percent = styled(figuresOf(job, style, true).percent.padStart(PERCENT_WIDTH), 'bold');
  const head = `  ${title}  ${bar}${percent}`;
  if (!shape.tall) return [`${head}  ${joinParts(parts, columns - width(head) - 2, glyphs)}`.trimEnd()];
  const indent = columns - start >= FIGURES_WIDTH ? start : MARK_WIDTH;
  return [head, ' '.repeat(indent) + joinParts(parts, columns - indent, glyphs)];
}

/** The last row of a batch. Scripts look for its words and its count, so it wraps instead of being cut. */
export function finishedTotal(row: JobRow, canvas: Canvas): string {
  const { job, style } = row;
  const { percent, count, rate } = figuresOf(job, style, false);
  const color = STATUS_COLORS[job.status];
  const parts = [
    styled(cut(job.prefix, WHOLE_TEXT_LIMIT), 'bold'),
    styled(job.summary, ...color),
    percent,
    cut(count, WHOLE_TEXT_LIMIT),
    rate,
    formatElapsed(job.elapsedMs),
  ];
  return `${markOf(row, canvas)} ${parts.filter(Boolean).join('  ')}`;
}

/** The lines below a batch's last row: what came of it, and what failed and why. Most batches need none. */
export function endingOf({ job }: JobRow, batch: BatchFacts, { columns, glyphs }: Canvas): string[] {
  const { failed, reused, resumed, resultsIn } = batch;
  const facts = countersOf(batch, exactCount);
  // A run that could not start has left the file alone.
  if (resultsIn !== undefined && job.value > 0) facts.push(`results in ${cut(resultsIn, WHOLE_TEXT_LIMIT)}`);
  if (failed === 0 && facts.length === 0) return [];

  const fromEarlier =
    reused > 0 ? `, ${reused} of them from ${resumed ? 'an earlier run' : 'the journal'}` : '';
  const outcome = [`${job.value - failed} succeeded${fromEarlier}`, ...facts].join(` ${glyphs.separator} `);
  const groups = batch.failures().slice(0, GROUPS_SHOWN);
  const countWidth = `${groups[0]?.count}`.length;
  const earlier = resumed?.failed ?? 0;
  const others = groups.reduce((left, { count }) => left - count, failed - earlier);
  return [
    outcome,
    ...groups.flatMap((group) => groupLines(group, countWidth, columns - MARK_WIDTH, glyphs)),
    ...(others > 0 ? [`and ${plural(others, 'failure')} with other reasons`] : []),
    ...(earlier > 0 ? [`${plural(earlier, 'failure')} in an earlier run`] : []),
  ].map((line) => ' '.repeat(MARK_WIDTH) + line);
}

function groupLines(group: FailureGroup, countWidth: number, room: number, glyphs: Glyphs): string[] {
  const { count, reason, place, first } = group;
  const output = (first[0].stderr ?? '').split(/[\r\n]+/).filter((line) => line.trim() !== '');
  const { ellipsis, times } = glyphs;
  const heading = styled(
    `${`${count}`.padStart(countWidth)}${times} ${cut(reason, REASON_WIDTH, ellipsis)}`,
    'red',
  );
  const indent = ' '.repeat(countWidth + 2);
  const items = itemLines(group, room - indent.length, glyphs);
  const where = place === undefined ? '' : `(${cut(place, LABEL_WIDTH, ellipsis)})`;
  const isOneLine = where === '' || width(`${heading} ${where}`) <= room;
  return [
    ...(isOneLine ? [`${heading} ${where}`.trimEnd()] : [heading, indent + where]),
    ...items.map((line) => indent + line),
    ...output.slice(-OUTPUT_LINES).map((line) => `${indent}> ${cut(line, REASON_WIDTH, ellipsis)}`),
  ];
}

/** As many of a group's items as fit on two lines, and a count of the rest. */
function itemLines({ count, first }: FailureGroup, room: number, { ellipsis }: Glyphs): string[] {
  const names = first.map(({ label }) => shorten(label, LABEL_WIDTH, ellipsis));
  for (let shown = names.length; ; shown--) {
    const words = names.slice(0, shown).map((name, at) => (at < shown - 1 ? `${name},` : name));
    if (count > shown) words.push(`and ${count - shown} more`);
    const lines: string[] = [];
    for (const word of words) {
      const last = lines.at(-1);
      if (last !== undefined && width(last) + 1 + width(word) <= room) lines[lines.length - 1] += ` ${word}`;
      else lines.push(word);
    }
    if (lines.length <= 2) return lines;
  }
}
