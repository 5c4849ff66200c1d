import { LocalJob } from '../job/local-job.js';
import type { RowStyle } from './options.js';

/** What a row stands for: a user's job, or a pool's finished task, running task or total. */
export type Role = 'job' | 'result' | 'task' | 'total';

export interface Entry {
  /** Counts from 1, in order of creation. */
  readonly id: number;
  readonly role: Role;
  readonly style: RowStyle;
  readonly job: LocalJob;
}

export const isOpenTotal = ({ role, job }: Entry): boolean => role === 'total' && !job.completed;

/** Results stand at the top, where they retire without moving, and open totals at the bottom. */
const bandOf = (entry: Entry): number => (entry.role === 'result' ? 0 : isOpenTotal(entry) ? 2 : 1);

const inDisplayOrder = (a: Entry, b: Entry): number => bandOf(a) - bandOf(b) || a.id - b.id;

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
  readonly #log: (text: string) => void;
  readonly #running = new Set<Entry>();
  /** In order of completion. */
  readonly #finished = new Set<Entry>();
  /** The running jobs that changed within `dimAfter`, longest ago first. */
  readonly #active = new Set<Entry>();
  readonly #totals = new Set<Entry>();
  #dirty: Entry[] = [];
  #shown = new Set<Entry>();
  #lastId = 0;

  constructor(dimAfter: number, log: (text: string) => void) {
    this.#dimAfter = dimAfter;
    this.#log = log;
  }

  get size(): number {
    return this.#running.size + this.#finished.size;
  }

  get running(): number {
    return this.#running.size;
  }

  add(role: Role, style: RowStyle): Entry {
    const job = new LocalJob({ changed: () => this.#dirty.push(entry), log: this.#log });
    const entry: Entry = { id: ++this.#lastId, role, style, job };
    this.#running.add(entry);
    if (role === 'total') this.#totals.add(entry);
    this.#dirty.push(entry);
    return entry;
  }

  has(entry: Entry): boolean {
    return this.#running.has(entry) || this.#finished.has(entry);
  }

  /** Drops a job without a trace. */
  remove(entry: Entry): void {
    for (const set of [this.#running, this.#finished, this.#active, this.#totals, this.#shown])
      set.delete(entry);
  }

  /** Takes in the reports since the last call, and returns the jobs that they changed. */
  observe(time: number): Entry[] {
    const changed = this.#dirty.filter((entry) => this.#running.has(entry));
    this.#dirty = [];
    for (const entry of changed) {
      entry.job.observe(time);
      this.#active.delete(entry);
      if (!entry.job.completed) this.#active.add(entry);
    }
    const finished = changed.filter(({ job }) => job.completed).sort((a, b) => a.job.turn - b.job.turn);
    for (const entry of finished) {
      this.#running.delete(entry);
      this.#finished.add(entry);
    }
    for (const entry of this.#active) {
      if (time - entry.job.changedAt < this.#dimAfter) break;
      this.#active.delete(entry);
    }
    return [...changed.filter(({ job }) => !job.completed), ...finished];
  }

  /** Removes and returns the jobs that completed `dimAfter` before `time`, earliest first. */
  retire(time: number): Entry[] {
    const retired: Entry[] = [];
    for (const entry of this.#finished) {
      if (time - entry.job.changedAt < this.#dimAfter) break;
      this.remove(entry);
      retired.push(entry);
    }
    return retired;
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
    const chosen = [...candidates].sort((a, b) => claim(a) - claim(b) || a.id - b.id).slice(0, count);
    this.#shown = new Set(chosen);
    return chosen.sort(inDisplayOrder);
  }
}
