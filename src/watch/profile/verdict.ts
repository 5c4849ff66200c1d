import { cut } from '../../display/text/cells.js';
import { stripAnsi } from '../../display/text/escapes.js';
import { formatBytes, plural } from '../../display/text/numbers.js';
import { formatMs } from '../../display/text/table.js';
import type { Cause, Findings } from './profile.js';
import { sum } from './timeline.js';

/** The verdict ignores a cause that takes less than this share of the lanes' time. */
const WORTH_NAMING = 0.1;
/** Tasks that await for this share of the lanes' time would gain from more lanes. */
const MUCH_AWAITING = 0.25;
/** A task shorter than this many ms costs about as much to send as to run. */
const TINY_MS = 0.02;
/** An item is long if it takes this many times the mean of the others. */
const LONG_FACTOR = 1.5;
const LARGE_BYTES = 10_000;

/** The ms of lane time that each cause took. Each bin's waiting is shared among the causes active in it. */
function costsOf({ rows, unused, causes }: Findings): Map<Cause, number> {
  const costs = new Map<Cause, number>();
  const charge = (cause: Cause, ms: number): void => void costs.set(cause, (costs.get(cause) ?? 0) + ms);
  const lanes = sum(rows.map((row) => row.lanes)) + unused;
  let unnoticed = 0;

  for (const bin of rows[0].working.keys()) {
    const ms = sum([...causes.values()].map((series) => series[bin]));
    if (ms === 0) continue;
    const [working, starting, copying] = (['working', 'starting', 'copying'] as const).map((activity) =>
      sum(rows.map((row) => row[activity][bin])),
    );
    const active = working + starting + copying;
    // Starting costs nothing while the source has no item, because the lane would have waited anyway.
    const unfed = (causes.get('source')?.[bin] ?? 0) / ms;
    charge('starting', starting * (1 - unfed));
    charge('source', starting * unfed);
    charge('copying', copying);
    for (const [cause, series] of causes) {
      const waited = (Math.max(0, lanes * ms - active) * series[bin]) / ms;
      if (cause !== 'tail' && cause !== 'calls') charge(cause, waited);
      else {
        // With nothing left to send, idle lanes wait for whatever the others are doing. If all are idle, the main
        // thread is late.
        const part = waited / Math.max(active, ms);
        charge(cause, part * working);
        charge('starting', part * starting);
        charge('copying', part * copying);
        unnoticed += waited - part * active;
      }
    }
  }
  charge((costs.get('reader') ?? 0) > (costs.get('main') ?? 0) ? 'reader' : 'main', unnoticed);
  costs.delete('stopping');
  return costs;
}

function describeTail({ straggler, rows }: Findings, tasks: number, lanes: number): [string, string] {
  if (tasks < lanes)
    return [`Having only ${plural(tasks, 'item')} for ${lanes} lanes`, 'split the work into more items'];
  const othersMs = sum(rows.map((row) => row.busyMs)) - (straggler?.ms ?? 0);
  if (!straggler || straggler.ms * (tasks - 1) < LONG_FACTOR * othersMs)
    return ['Running out of items while the last ones ran', 'split the work into more items'];
  const { index, label, ms } = straggler;
  const name = label === `#${index}` ? '' : `${JSON.stringify(stripAnsi(cut(label, 40, '...')))}, `;
  return [
    `One long item at the end, item ${index} (${name}${formatMs(ms)}),`,
    'start long items first, or split them',
  ];
}

const ADVICE = {
  starting: ['Starting up', 'keep one pool for many items, and load less in the worker and its `setup`'],
  source: ['A slow source', 'produce the items faster, or move that work into the tasks'],
  reader: ['A slow reader', 'do less with each result, or move that work into the tasks'],
  order: ['Ordered output', 'take results as they come, with `ordered: false` or --unordered'],
  rate: ['The rate limit', 'raise `rateLimit` or shorten --delay, as more lanes cannot help'],
  main: ['A busy main thread', 'move its own work into the tasks, or break that into short steps'],
  pause: ['Being paused', 'call `resume` sooner'],
  retries: ['Waiting to retry', 'shorten `retryDelay`, or mend what fails'],
  journal: ['Opening the journal', 'give each job a journal of its own'],
  engine: ['Waiting for a server', 'start the servers first, and check their link to Redis'],
  calls: ['Having too few calls at once', 'call `run` before awaiting earlier calls, or use `map`'],
} satisfies Partial<Record<Cause, [subject: string, remedy: string]>>;

/** One sentence that names what cost most, and what to try. */
export function verdictOf(findings: Findings): string {
  const { rows, unused, wallMs, bytes } = findings;
  const lanes = sum(rows.map((row) => row.lanes)) + unused;
  const tasks = sum(rows.map((row) => row.tasks));
  const workingMs = sum(rows.map((row) => sum(row.working)));
  const share = (ms: number): string =>
    `${Math.min(100, Math.round((100 * ms) / (lanes * wallMs)))}% of the lanes' time`;
  const [[cause, ms] = []] = [...costsOf(findings)].sort(([, a], [, b]) => b - a);
  const isMinor = !cause || cause === 'stopping' || !ms || ms < WORTH_NAMING * lanes * wallMs;
  const awaitingMs = sum(rows.map((row) => sum(row.awaiting)));
  // More lanes do not help while something else keeps the lanes from getting tasks.
  const lanesWouldHelp =
    tasks > lanes && (isMinor || (['starting', 'copying', 'tail'].includes(cause) && awaitingMs > ms));
  if (awaitingMs >= MUCH_AWAITING * lanes * wallMs && lanesWouldHelp)
    return `Awaiting inside the tasks took ${share(awaitingMs)}: raise \`concurrency\`, unless what they wait for is at its limit.`;
  if (isMinor && awaitingMs > workingMs / 2)
    return `Awaiting inside the tasks took ${share(awaitingMs)}: speed up what they wait for, as every item has a lane.`;
  if (isMinor)
    return `The work itself took ${share(workingMs - awaitingMs)}: make each task faster, or add lanes where there are cores for them.`;

  const describe = (): readonly string[] => {
    const large = bytes / tasks >= LARGE_BYTES;
    if (cause === 'tail') return describeTail(findings, tasks, lanes);
    if (cause === 'copying' && large) {
      const each = formatBytes(bytes / tasks);
      return [
        `Copying large items and results, ${each} each,`,
        'send a path or shared memory, or `transfer` buffers',
      ];
    }
    const tiny = workingMs / tasks < TINY_MS && wallMs / tasks < TINY_MS;
    if (cause === 'copying' || (cause === 'main' && tiny))
      return ['Handing over small items', 'put more work into each'];
    return ADVICE[cause];
  };
  const [subject, remedy] = describe();
  return `${subject} cost ${share(ms)}: ${remedy}.`;
}
