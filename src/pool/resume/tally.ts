import { Counters } from '../../display/job/counters.js';
import { cut } from '../../display/text/cells.js';
import { reasonOf } from '../../display/text/describe.js';
import type { RecordPlace } from '../../files/records.js';
import { TaskError } from '../../schedule/errors.js';
import type { TaskList } from '../../schedule/task-list.js';
import type { SettledTasks } from '../sinks/stream.js';
import type { OutputProgress, StoredFailure } from './state.js';

/** The state file stays small: it names this many failures, each with a reason of at most this length. */
const STORED = { failures: 10, length: 500 };

/** The failures of an earlier run, as far as they were stored. */
export function earlierErrors({ failures }: OutputProgress): TaskError[] {
  return failures.map(({ reason, ...details }) => {
    const cause = `${reason} (in an earlier run)`;
    return new TaskError({ ...details, item: undefined, cause }, `#${details.index}`);
  });
}

/** Adds up the outcomes that have been written, in constant memory. */
export class Tally {
  read: number;
  #failed: number;
  readonly #failures: StoredFailure[];
  readonly #counters = new Counters();
  readonly #earlierPlace: RecordPlace | undefined;
  #latest: TaskList | undefined;

  constructor(earlier: OutputProgress | undefined, earlierPlace: RecordPlace | undefined) {
    this.read = earlier?.read ?? 0;
    this.#failed = earlier?.failed ?? 0;
    this.#failures = [...(earlier?.failures ?? [])];
    this.#counters.add(Object.entries(earlier?.counters ?? {}));
    this.#earlierPlace = earlierPlace;
  }

  /** Where the last item starts, if it is a record of a file. */
  get lastPlace(): RecordPlace | undefined {
    return this.#latest ? this.#latest.at(this.#latest.length - 1).place : this.#earlierPlace;
  }

  add({ tasks, counts, error }: SettledTasks): void {
    this.read += tasks.length;
    this.#latest = tasks;
    this.#counters.addEach(counts);
    if (error) this.#failed++;
    if (!error || this.#failed > STORED.failures) return;
    const { index, kind, attempts, cause } = error;
    this.#failures.push({ index, kind, attempts, reason: cut(reasonOf(cause), STORED.length, '...') });
  }

  snapshot(written: number): OutputProgress {
    const failures = [...this.#failures];
    return { read: this.read, written, failed: this.#failed, failures, counters: this.#counters.read() };
  }
}
