import { LocalJob } from '../job/local-job.js';
import type { BatchFacts, TaskNote } from './facts.js';
import type { RowStyle } from './options.js';

/** The kind of row: a user's job, or a pool's finished task, running task, waiting retry, total or count of calls. */
export type JobRole = 'job' | 'result' | 'task' | 'retry' | 'total' | 'calls';

export interface JobEntry {
  readonly role: JobRole;
  readonly style: RowStyle;
  readonly job: LocalJob;
  readonly parent: JobEntry | undefined;
  clearOnComplete?: boolean | undefined;
  /** Whether the job was ended from outside: by leaving its loop, by its parent's failure, or by the board's end. */
  interrupted?: boolean;
  /** The total that this row is drawn directly above, which keeps the rows of a titled batch together. */
  stage?: JobEntry | undefined;
  /** For a total: the total of the batch that reads this one's results, which is drawn below it. */
  feeds?: JobEntry;
  /** What the pool knows of a task, beyond what the task reports. */
  note?: TaskNote | undefined;
  /** For a total: what it shows beside its own fields. */
  batch?: BatchFacts;
  /** Whether the finished row should stay below new output, because its results are still being printed. */
  lingers?(): boolean;
}

/** The board, as the jobs of a list see it. */
export interface JobListener {
  log(text: string): void;
  /** Called after a user's job is updated. */
  reported(): void;
  /** Called after a user's job has begun, has completed, or has changed its text. */
  retitled(entry: JobEntry): void;
  completed(entry: JobEntry): void;
}

/** A task that has run for this long is more worth a row than one that has just begun. */
const LONG_TASK_MS = 1000;

export const isOpenTotal = ({ role, job }: JobEntry): boolean =>
  (role === 'total' || role === 'calls') && !job.completed;

/** Whether a job has completed and is to leave no line behind. */
export const isCleared = ({ job, clearOnComplete = false }: JobEntry): boolean =>
  clearOnComplete && job.completed && job.status !== 'failure';

/** Finished tasks go at the top, where they can retire without moving. Unfinished totals go at the bottom. */
const sectionOf = (entry: JobEntry): number => (entry.role === 'result' ? 0 : isOpenTotal(entry) ? 2 : 1);

const isRetry = ({ role }: JobEntry): boolean => role === 'retry';

const topLevelOf = (entry: JobEntry): JobEntry => entry.parent ?? entry;
const groupOf = (entry: JobEntry): JobEntry => topLevelOf(entry).stage ?? topLevelOf(entry);

const chainOf = (entry: JobEntry): number[] => [...(entry.feeds ? chainOf(entry.feeds) : []), entry.job.id];

/** Older groups come first, but a stage comes directly before the stage that it feeds. */
function compareGroups(first: JobEntry, second: JobEntry): number {
  const [a, b] = [chainOf(first), chainOf(second)];
  const fork = a.findIndex((id, at) => at < b.length && id !== b[at]);
  return fork === -1 ? b.length - a.length : a[fork] - b[fork];
}

function inDisplayOrder(a: JobEntry, b: JobEntry): number {
  const [first, second] = [groupOf(a), groupOf(b)];
  if (first !== second) {
    const retriesLast = Number(isRetry(first)) - Number(isRetry(second));
    return sectionOf(first) - sectionOf(second) || retriesLast || compareGroups(first, second);
  }
  return (
    Number(isOpenTotal(a)) - Number(isOpenTotal(b)) ||
    Number(isRetry(a)) - Number(isRetry(b)) ||
    topLevelOf(a).job.id - topLevelOf(b).job.id ||
    a.job.id - b.job.id
  );
}

/** Moves each child below its parent, if that is among the entries too. */
export function groupByParent(entries: readonly JobEntry[]): JobEntry[] {
  const families = new Map(entries.map((entry) => [entry, [entry]]));
  for (const entry of entries) {
    const family = entry.parent && families.get(entry.parent);
    if (!family) continue;
    family.push(entry);
    families.delete(entry);
  }
  return [...families.values()].flat();
}

function* take(entries: Iterable<JobEntry>, count: number): Iterable<JobEntry> {
  let left = count;
  for (const entry of entries) {
    if (left-- <= 0) return;
    yield entry;
  }
}

/**
 * The jobs of a board. A finished job retires after a moment: it leaves the list and is printed as ordinary output. A
 * frame's cost depends on the tasks and the changed and visible jobs, and not on how many jobs are idle.
 */
export class JobList {
  readonly #dimAfter: number;
  readonly #listener: JobListener;
  readonly #running = new Set<JobEntry>();
  /** In order of completion. */
  readonly #finished = new Set<JobEntry>();
  /** The running jobs that changed within `dimAfter`, least recently changed first. */
  readonly #active = new Set<JobEntry>();
  readonly #totals = new Set<JobEntry>();
  readonly #tasks = new Set<JobEntry>();
  /** The running children of each job that has had any. */
  readonly #children = new WeakMap<JobEntry, Set<JobEntry>>();
  #dirty: JobEntry[] = [];
  readonly #newlyFinished: JobEntry[] = [];
  #shown = new Set<JobEntry>();
  #lastId = 0;

  constructor(dimAfter: number, listener: JobListener) {
    this.#dimAfter = dimAfter;
    this.#listener = listener;
  }

  get size(): number {
    return this.#running.size + this.#finished.size;
  }

  get running(): number {
    return this.#running.size;
  }

  /** The totals of the batches that are running. */
  openTotals(): JobEntry[] {
    return [...this.#totals].filter(isOpenTotal);
  }

  add(role: JobRole, style: RowStyle, parent?: JobEntry): JobEntry {
    const job = new LocalJob(++this.#lastId, {
      changed: () => this.#dirty.push(entry),
      reported: role === 'job' ? this.#listener.reported : undefined,
      retitled: role === 'job' ? () => this.#listener.retitled(entry) : undefined,
      completed: () => this.#finish(entry),
      addChild: (clearOnComplete = entry.clearOnComplete) => {
        const child = this.add(role, style, parent ?? entry);
        child.clearOnComplete = clearOnComplete;
        return child.job;
      },
      log: this.#listener.log,
    });
    const entry: JobEntry = { role, style, job, parent };
    this.#running.add(entry);
    if (isOpenTotal(entry)) this.#totals.add(entry);
    if (role === 'task' || role === 'retry') this.#tasks.add(entry);
    if (parent) this.#children.set(parent, (this.#children.get(parent) ?? new Set<JobEntry>()).add(entry));
    this.#dirty.push(entry);
    return entry;
  }

  isRunning(entry: JobEntry): boolean {
    return this.#running.has(entry);
  }

  /** Removes a job and its running children, and prints nothing. */
  remove(entry: JobEntry): void {
    this.#stopRunning(entry);
    for (const set of [this.#finished, this.#totals, this.#tasks, this.#shown]) set.delete(entry);
    for (const child of this.#children.get(entry) ?? []) this.remove(child);
  }

  /** Returns the running jobs that changed since the last call, and records `time` as the time of those changes. */
  observe(time: number): JobEntry[] {
    const changed = this.#dirty.filter((entry) => this.#running.has(entry));
    this.#dirty = [];
    for (const entry of changed) {
      entry.job.observe(time);
      this.#active.delete(entry);
      this.#active.add(entry);
    }
    for (const entry of this.#active) {
      if (time - entry.job.changedAt < this.#dimAfter) break;
      this.#active.delete(entry);
    }
    return changed;
  }

  /** The jobs that have completed since the last call, earliest first. */
  takeFinished(): JobEntry[] {
    return this.#newlyFinished.splice(0);
  }

  /** Removes and returns the jobs that completed `dimAfter` before `time`, earliest first. */
  retire(time: number): JobEntry[] {
    const retired: JobEntry[] = [];
    for (const entry of this.#finished) {
      if (time - entry.job.changedAt < this.#dimAfter) break;
      this.remove(entry);
      retired.push(entry);
    }
    return groupByParent(retired);
  }

  /** Removes and returns the completed jobs that belong above what is about to be printed. */
  retireFinished(): JobEntry[] {
    if (this.#finished.size === 0) return [];
    const retired = [...this.#finished].filter((entry) => !entry.lingers?.());
    for (const entry of retired) this.remove(entry);
    return groupByParent(retired);
  }

  all(): JobEntry[] {
    return [...this.#finished, ...this.#running].sort(inDisplayOrder);
  }

  /** The `count` jobs that are most worth a row, in display order. */
  choose(count: number, time: number): JobEntry[] {
    const sources = [this.#totals, this.#shown, this.#active, this.#running, this.#finished];
    const candidates = new Set([...this.#tasks, ...sources.flatMap((source) => [...take(source, count)])]);
    const chosen = [...candidates]
      .map((entry) => ({ entry, rank: this.#rankOf(entry, time) }))
      .sort((a, b) => a.rank[0] - b.rank[0] || a.rank[1] - b.rank[1] || a.entry.job.id - b.entry.job.id)
      .slice(0, count)
      .map(({ entry }) => entry);
    this.#shown = new Set(chosen);
    return chosen.sort(inDisplayOrder);
  }

  /** Lower ranks are shown first. Among equals, long tasks go by age, and other rows stay once they are visible. */
  #rankOf(entry: JobEntry, time: number): [tier: number, tieBreak: number] {
    const { role, job, parent, note } = entry;
    const isHidden = Number(!this.#shown.has(entry));
    const isLongTask = role === 'task' && !parent && time - job.startedAt >= LONG_TASK_MS;
    if (isOpenTotal(entry)) return [0, 0];
    if (note?.kind === 'slow') return [1, job.startedAt];
    if (role === 'total' || (role === 'job' && this.#active.has(entry))) return [2, isHidden];
    if (isLongTask || role === 'retry') return [3, job.startedAt];
    return [job.completed ? 6 : role === 'task' ? 4 : 5, isHidden];
  }

  #finish(entry: JobEntry): void {
    for (const child of this.#children.get(entry) ?? []) {
      child.interrupted = entry.interrupted || entry.job.status === 'failure';
      child.job.complete();
    }
    this.#stopRunning(entry);
    if (isCleared(entry)) this.remove(entry);
    else this.#finished.add(entry);
    this.#newlyFinished.push(entry);
    this.#listener.completed(entry);
  }

  #stopRunning(entry: JobEntry): void {
    this.#running.delete(entry);
    this.#active.delete(entry);
    if (entry.parent) this.#children.get(entry.parent)?.delete(entry);
  }
}
