import type { Command } from 'commander';
import { cut } from '../display/text/cells.js';
import { escapeControls, sanitize, stripAnsi } from '../display/text/escapes.js';
import { plural } from '../display/text/numbers.js';
import { formatClock } from '../display/text/time.js';
import { standardOutput } from '../files/writers/file.js';
import { Writer } from '../files/writers/writer.js';
import { loadJournal } from '../journal/load.js';
import type { FailureReport, ItemReport, RunningReport } from '../journal/report.js';
import type { RunStatus } from '../journal/status.js';
import { FailureGroups } from '../watch/failure-groups.js';

/** The text lists this many running items, and this many reasons for failures. */
const MAX_LISTED = 20;
const MAX_COLUMNS = 200;
/** A run reports several times a second, so after this many ms its main thread must be blocked or suspended. */
const SILENT_MS = 5000;

export function addStatus(program: Command): void {
  program
    .command('status')
    .description("show a run's progress, its running items and its failures, also while it is going")
    .argument('<journal>', 'the file that the run was given with --journal, --cache or `journal`')
    .option('--json', 'print one JSON object, with every failure')
    .action(async (path: string, { json }: { json?: boolean }) => {
      const status = loadJournal().readStatus(path);
      const lines = json
        ? [escapeControls(JSON.stringify(status))]
        : describeStatus(path, status, Date.now());
      const stdout = new Writer(standardOutput(), () => {});
      await stdout.write(`${lines.join('\n')}\n`);
      await stdout.end();
    });
}

/** Text from a user, as part of one line that cannot act on the terminal. */
const plain = (text: string): string =>
  cut(stripAnsi(sanitize(text)).replace(/[\n\t]+/g, ' '), MAX_COLUMNS, '...');

/** The lines for the first entries, and one that counts the rest of the `total`. */
function listSome<Entry>(
  entries: readonly Entry[],
  linesOf: (entry: Entry) => string[],
  total = entries.length,
): string[] {
  const listed = entries.slice(0, MAX_LISTED);
  const rest = total > listed.length ? [`and ${total - listed.length} more`] : [];
  return [...listed.flatMap(linesOf), ...rest].map((line) => `  ${line}`);
}

function describeItem({ label, item }: ItemReport): string {
  const isNamed =
    item === undefined || label === (typeof item === 'object' ? JSON.stringify(item) : `${item}`);
  return plain(isNamed ? label : `${label}  ${JSON.stringify(item)}`);
}

function describeRunning(running: RunningReport): string[] {
  const slowness = running.slow ? [`  slow${running.where ? `, ${plain(running.where)}` : ''}`] : [];
  return [`${formatClock(running.ms)}  ${describeItem(running)}`, ...slowness];
}

function describeFailed(failure: FailureReport): string[] {
  const lastLine = failure.stderr?.trimEnd().split('\n').at(-1);
  return [describeItem(failure), ...(lastLine ? [`  > ${plain(lastLine)}`] : [])];
}

function describeFailures(failures: readonly FailureReport[]): string[] {
  const groups = new FailureGroups<FailureReport>();
  for (const failure of failures) groups.add(failure);
  return listSome(groups.list(), ({ count, reason, place, first }) => {
    const heading = `${plural(count, 'item')}: ${plain(reason)}${place ? ` (${plain(place)})` : ''}`;
    return [heading, ...listSome(first, describeFailed, count)];
  });
}

function describeState({ state, pid, host, startedAt, updatedAt }: RunStatus, time: number): string {
  const process = `process ${pid} on ${plain(host ?? '')}`;
  const ago = formatClock(time - updatedAt);
  const ranFor = startedAt === null ? '' : ` after ${formatClock(updatedAt - startedAt)}`;
  if (state === 'ended' && startedAt === null) return `not in use, and last written ${ago} ago`;
  if (state === 'ended') return `the run ended${ranFor}, ${ago} ago`;
  if (state === 'stopped') return `the run stopped early${ranFor}, ${ago} ago`;
  if (state === 'killed') return `the run was killed${ranFor}, ${ago} ago (${process})`;
  if (state === 'unresponsive')
    return `the run was killed${ranFor}, or has stood still for ${ago} (${process})`;
  if (startedAt === null) return `running (${process})`;
  const silence = time - updatedAt > SILENT_MS ? `, but blocked or suspended for the last ${ago}` : '';
  return `running for ${formatClock(time - startedAt)}${silence} (${process})`;
}

function describeCounts({ total, succeeded, failed, reused, counters, etaMs }: RunStatus): string {
  const done = succeeded + failed;
  return [
    total ? `${done}/${total} done (${Math.floor((100 * done) / total)}%)` : `${done} done`,
    `${succeeded} succeeded${reused ? ` (${reused} from the journal)` : ''}`,
    `${failed} failed`,
    ...Object.entries(counters).map(([name, amount]) => `${amount} ${plain(name)}`),
    ...(etaMs === null ? [] : [`${formatClock(etaMs + 999)} left`]),
  ].join(', ');
}

/** The lines that `threadboard status` prints at this time. */
export function describeStatus(path: string, status: RunStatus, time: number): string[] {
  const { running, interrupted, failures, failed, earlierFailures, damaged } = status;
  const section = (heading: string, lines: string[]): string[] =>
    lines.length > 0 ? ['', heading, ...lines] : [];
  const remarks = [
    failed > failures.length &&
      `The journal has no reason for ${plural(failed - failures.length, 'failure')}.`,
    earlierFailures > 0 && `${plural(earlierFailures, 'other item')} failed in an earlier run.`,
    damaged && 'The file is damaged. The next run repairs it, and runs the lost items again.',
  ].filter((remark) => remark !== false);
  return [
    `${plain(path)}: ${describeState(status, time)}`,
    describeCounts(status),
    ...section('Running:', listSome(running, describeRunning)),
    ...section('Running at its last report:', listSome(interrupted, describeRunning)),
    ...section('Failed:', describeFailures(failures)),
    ...(remarks.length > 0 ? ['', ...remarks] : []),
  ];
}
