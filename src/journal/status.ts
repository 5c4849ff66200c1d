import { closeSync, constants, fstatSync, openSync, realpathSync } from 'node:fs';
import { noteKey } from './key.js';
import { JournalMessages } from './messages.js';
import {
  type DatedProgress,
  type FailureOfRun,
  type FailureReport,
  LAST_RUN,
  type RunningReport,
} from './report.js';
import { decodeResult, EntryKind } from './storage/entry.js';
import { HEADER_LIMIT, readHeader, VERSION } from './storage/format.js';
import { type Holder, holderOf } from './storage/lock.js';
import { loadEntries, scanEntries } from './storage/reader.js';
import { type RecordRange, readAt, type ScanListener, scanRecords } from './storage/scan.js';

/** What a journal's entries say. */
interface JournalContents {
  /** The items that have a result, from any run, and have not failed since. */
  readonly results: number;
  /** The items whose latest attempt failed. The failures of release 0.3 and earlier have no details. */
  readonly failures: readonly (FailureOfRun | undefined)[];
  /** The last report of the last run. A run leaves none if the entries say all that there is to say. */
  readonly report?: DatedProgress | undefined;
}

/** What `threadboard status --json` prints. docs/journal.md describes the fields. */
export interface RunStatus {
  readonly state: Holder['state'] | 'stopped' | 'ended';
  readonly pid: number | null;
  readonly host: string | null;
  readonly startedAt: number | null;
  readonly updatedAt: number;
  readonly total: number | null;
  readonly succeeded: number;
  readonly failed: number;
  readonly reused: number | null;
  readonly counters: Record<string, number>;
  readonly etaMs: number | null;
  readonly running: readonly RunningReport[];
  readonly interrupted: readonly RunningReport[];
  readonly failures: readonly FailureReport[];
  readonly earlierFailures: number;
  readonly damaged: boolean;
}

const NOTHING: JournalContents = { results: 0, failures: [] };

/** Reads what is known of a journal's latest run. It takes no lock and writes nothing. */
export function readStatus(path: string): RunStatus {
  return new JournalMessages(path, () => {}).attempt('read', () => {
    // The lock is read first, because a run stores its last report before it releases the lock.
    const holder = holderOf(realpathSync(path));
    // Opening a named pipe would otherwise wait for a writer.
    const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
    try {
      const stats = fstatSync(fd);
      if (!stats.isFile()) throw new Error('it is not a regular file');
      const damage: number[] = [];
      const found = readHeader(readAt(fd, 0, HEADER_LIMIT));
      const range = found && { fd, version: found.version, start: found.length, end: stats.size };
      const read = found?.version === VERSION ? readContents : readFormat1;
      const contents = range ? read(range, { onDamage: (at) => damage.push(at) }) : NOTHING;
      return { ...statusOf(contents, holder, stats.mtimeMs), damaged: damage.length > 0 };
    } finally {
      closeSync(fd);
    }
  });
}

function statusOf(
  contents: JournalContents,
  holder: Holder | undefined,
  writtenAt: number,
): Omit<RunStatus, 'damaged'> {
  const report = holder ? (holder.report as DatedProgress | undefined) : contents.report;
  // With no report, the whole journal stands for the run.
  const own = contents.failures.filter((failure) => !report || failure?.run === report.startedAt);
  const isComplete = !report || report.succeeded + report.failed === report.total;
  const state = holder?.state ?? (isComplete ? 'ended' : 'stopped');
  const isRunning = state === 'running';
  const updatedAt = report?.updatedAt ?? Math.round(writtenAt);
  const sinceReport = Math.max(0, Date.now() - updatedAt);
  const { running = [], etaMs } = report ?? {};
  const failures = own.filter((failure) => failure !== undefined).map(({ run: _, ...failure }) => failure);
  return {
    state,
    pid: holder?.pid ?? null,
    host: holder?.host ?? null,
    startedAt: report?.startedAt ?? null,
    updatedAt,
    total: report?.total ?? null,
    succeeded: report?.succeeded ?? contents.results,
    failed: Math.max(report?.failed ?? 0, own.length),
    reused: report?.reused ?? null,
    counters: report?.counters ?? {},
    etaMs: isRunning && etaMs !== undefined && etaMs > sinceReport ? Math.round(etaMs - sinceReport) : null,
    running: isRunning ? running.map((item) => ({ ...item, ms: item.ms + sinceReport })) : [],
    interrupted: isRunning ? [] : running,
    failures: failures.sort((a, b) => a.index - b.index),
    // A run that has reached every item has tried the earlier failures again, or no longer has them in its input.
    earlierFailures: isComplete ? 0 : contents.failures.length - own.length,
  };
}

function readContents(range: RecordRange, listener: ScanListener): JournalContents {
  const { reader, end } = loadEntries(range, listener);
  const { catalog } = reader;
  const failures: (FailureOfRun | undefined)[] = [];
  let results = 0;
  let lastAt = 0;
  scanEntries({ ...range, end }, {}, (entry, at) => {
    lastAt = at;
    if (!catalog.isLive(entry, at)) return;
    if (entry.isResult && !catalog.hasFailed(entry.key)) results++;
    if (entry.kind !== EntryKind.failure) return;
    const { body } = entry;
    failures.push(body === '' ? undefined : (decodeResult(body) as FailureOfRun));
  });
  // Any entry after a report is from a later run, which has left no report.
  const extent = catalog.resultOf(noteKey(LAST_RUN));
  const report =
    extent?.at === lastAt ? (decodeResult(reader.read(extent).body) as DatedProgress) : undefined;
  return { results, failures, report };
}

function readFormat1(range: RecordRange, listener: ScanListener): JournalContents {
  const indexes = new Set<number>();
  for (const { frame } of scanRecords(range, listener)) {
    const [first, count] = [frame.readUInt32LE(4), frame.readUInt32LE(8)];
    for (let offset = 0; offset < count; offset++) indexes.add(first + offset);
  }
  return { results: indexes.size, failures: [] };
}
