import { LocalJob } from '../job/local-job.js';
import type { RowStyle } from './options.js';

/** What a row stands for: a user's job, or a pool's finished task, running task or total. */
export type Role = 'job' | 'result' | 'task' | 'total';

export interface Entry {
  readonly role: Role;
  readonly style: RowStyle;
  readonly job: LocalJob;
  readonly parent: Entry | undefined;
  clearOnComplete?: boolean | undefined;
  /** The total just above which it stands, so that the rows of a named batch keep together. */
  stage?: Entry;
  /** Whether output that comes after its completion still belongs above it. */
  lingers?(): boolean;
  /** What is printed below its last row. */
  failures?(): FailureList | undefined;
}

/** Failures, repeated for a reader who has lost sight of their rows. */
export interface FailureList {
  readonly heading: string;
  readonly listed: readonly { label: string; reason: string }[];
  readonly others: number;
}

/** What the jobs of a list ask of their board. */
export interface JobHost {
  log(text: string): void;
  /** A user's job has taken a report. */
  reported(): void;
  completed(entry: Entry): void;
}

const ignore = (): void => {};

export const isOpenTotal = ({ role, job }: Entry): boolean => role === 'total' && !job.completed;

/** Whether a job has completed and is to leave no line behind. */
export const isCleared = ({ job, clearOnComplete = false }: Entry): boolean =>
  clearOnComplete && job.completed && job.status !== 'failure';

/** Results stand at the top, where they retire without moving, and open totals at the bottom. */
const bandOf = (entry: Entry): number => (entry.role === 'result' ? 0 : isOpenTotal(entry) ? 2 : 1);

const headOf = (entry: Entry): Entry => entry.parent ?? entry;
const anchorOf = (entry: Entry): Entry => headOf(entry).stage ?? headOf(entry);

function inDisplayOrder(a: Entry, b: Entry): number {
  const [first, second] = [anchorOf(a), anchorOf(b)];
  if (first !== second) return bandOf(first) - bandOf(second) || first.job.id - second.job.id;
  return (
    Number(isOpenTotal(a)) - Number(isOpenTotal(b)) ||
    headOf(a).job.id - headOf(b).job.id ||
    a.job.id - b.job.id
  );
}

/** Moves each child below its parent, if that is among the entries too. */
export function inFamilies(entries: readonly Entry[]): Entry[] {
  const families = new Map(entries.map((entry) => [entry, [entry]]));
  for (const entry of entries) {
    if (entry.parent && families.get(entry.parent)?.push(entry)) families.delete(entry);
  }
  return [...families.values()].flat();
}

function* first(entries: Iterable<Entry>, count: number): Iterable<Entry> {
  let left = count;
  for (const entry of entries) {
    if (left-- <= 0) return;
    yield entry;
  }
}

/** The jobs of a board, until they retire. A frame costs its changes and its rows, however many jobs are open. */
export class JobList {
  readonly #dimAfter: number;
  readonly #host: JobHost;
  readonly #running = new Set<Entry>();
  /** In order of completion. */
  readonly #finished = new Set<Entry>();
  /** The running jobs that changed within `dimAfter`, longest ago first. */
  readonly #active = new Set<Entry>();
  readonly #totals = new Set<Entry>();
  /** The running children of each job that has had any. */
  readonly #children = new WeakMap<Entry, Set<Entry>>();
  #dirty: Entry[] = [];
  readonly #newlyFinished: Entry[] = [];
  #shown = new Set<Entry>();
  #lastId = 0;

  constructor(dimAfter: number, host: JobHost) {
    this.#dimAfter = dimAfter;
    this.#host = host;
  }

  get size(): number {
    return this.#running.size + this.#finished.size;
  }

  get running(): number {
    return this.#running.size;
  }

  add(role: Role, style: RowStyle, parent?: Entry): Entry {
    const job = new LocalJob(++this.#lastId, {
      changed: () => this.#dirty.push(entry),
      reported: role === 'job' ? this.#host.reported : ignore,
      completed: () => this.#finish(entry),
      addChild: (clearOnComplete = entry.clearOnComplete) => {
        const child = this.add(role, style, parent ?? entry);
        child.clearOnComplete = clearOnComplete;
        return child.job;
      },
      log: this.#host.log,
    });
    const entry: Entry = { role, style, job, parent };
    this.#running.add(entry);
    if (role === 'total') this.#totals.add(entry);
    if (parent) this.#children.set(parent, (this.#children.get(parent) ?? new Set<Entry>()).add(entry));
    this.#dirty.push(entry);
    return entry;
  }

  isRunning(entry: Entry): boolean {
    return this.#running.has(entry);
  }

  /** Drops a job and its running children without a trace. */
  remove(entry: Entry): void {
    this.#stopRunning(entry);
    for (const set of [this.#finished, this.#totals, this.#shown]) set.delete(entry);
    for (const child of this.#children.get(entry) ?? []) this.remove(child);
  }

  /** Takes in the reports since the last call, and returns the running jobs that they changed. */
  observe(time: number): Entry[] {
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
  takeFinished(): Entry[] {
    return this.#newlyFinished.splice(0);
  }

  /** Removes and returns the jobs that completed `dimAfter` before `time`, earliest first. */
  retire(time: number): Entry[] {
    const retired: Entry[] = [];
    for (const entry of this.#finished) {
      if (time - entry.job.changedAt < this.#dimAfter) break;
      this.remove(entry);
      retired.push(entry);
    }
    return inFamilies(retired);
  }

  /** Removes and returns the completed jobs that belong above what is about to be printed. */
  makeWay(): Entry[] {
    if (this.#finished.size === 0) return [];
    const retired = [...this.#finished].filter((entry) => !entry.lingers?.());
    for (const entry of retired) this.remove(entry);
    return inFamilies(retired);
  }

  all(): Entry[] {
    return [...this.#finished, ...this.#running].sort(inDisplayOrder);
  }

  /** The `count` jobs that most deserve a row, in display order. Among equals, a job keeps the row it has. */
  choose(count: number): Entry[] {
    const claim = (entry: Entry): number => {
      if (isOpenTotal(entry)) return 0;
      const tier = this.#active.has(entry) || entry.role === 'total' ? 1 : entry.job.completed ? 5 : 3;
      return this.#shown.has(entry) ? tier : tier + 1;
    };
    const sources = [this.#totals, this.#shown, this.#active, this.#running, this.#finished];
    const candidates = new Set(sources.flatMap((source) => [...first(source, count)]));
    const chosen = [...candidates].sort((a, b) => claim(a) - claim(b) || a.job.id - b.job.id).slice(0, count);
    this.#shown = new Set(chosen);
    return chosen.sort(inDisplayOrder);
  }

  #finish(entry: Entry): void {
    for (const child of this.#children.get(entry) ?? []) child.job.complete();
    this.#stopRunning(entry);
    if (isCleared(entry)) this.remove(entry);
    else this.#finished.add(entry);
    this.#newlyFinished.push(entry);
    this.#host.completed(entry);
  }

  #stopRunning(entry: Entry): void {
    this.#running.delete(entry);
    this.#active.delete(entry);
    if (entry.parent) this.#children.get(entry.parent)?.delete(entry);
  }
}
