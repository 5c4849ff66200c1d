import { now } from '../base/clock.js';
import type { Display } from '../display/board/display.js';
import type { TaskNote } from '../display/board/facts.js';
import type { JobEntry } from '../display/board/job-list.js';
import { shortCount } from '../display/text/numbers.js';
import type { RunningTask } from '../schedule/scheduler.js';
import type { Task } from '../schedule/task.js';
import type { ChildState } from '../worker/running-job.js';
import { rowLabelOf } from './label.js';
import type { Slowness } from './slow-tasks.js';

/** A lane whose items take less than this shows how many it has done, instead of a time that nobody could read. */
const QUICK_MS = 300;
/** An item that has run for this long shows its time even in such a lane. */
const NOTABLE_MS = 1000;

/** What a pool knows of a running task, beyond what the task reports. */
export interface TaskContext {
  /** The total that the row is drawn directly above. */
  readonly stage: JobEntry | undefined;
  /** Whether its worker has yet to load and finish `setup`. */
  readonly isStarting: boolean;
  readonly slowness: Slowness | undefined;
  /** Why it is running again, if it is. */
  readonly retry: string | undefined;
  /** What its lane has finished so far. */
  readonly work: { readonly items: number; readonly busyMs: number } | undefined;
}

function noteOf({ isStarting, slowness, retry, work }: TaskContext, ageMs: number): TaskNote | undefined {
  if (isStarting) return { kind: 'starting', text: 'starting a worker' };
  if (slowness) return { kind: 'slow', text: slowness.where ? `slow, ${slowness.where}` : 'slow' };
  if (retry !== undefined) return { kind: 'retry', text: retry };
  const isQuick = work && ageMs < NOTABLE_MS && work.busyMs / work.items < QUICK_MS;
  return isQuick ? { kind: 'quick', text: `${shortCount(work.items)} done` } : undefined;
}

/** A busy lane's row, which is reused from task to task, and the rows of its task's children. */
export class LaneRow {
  readonly #display: Display;
  readonly #entry: JobEntry;
  #shown: { task: Task; attempt: number; label: string; isStarting: boolean } | undefined;
  /** A slow task is reported at once, and then each time that its age has doubled. */
  #reportSlowAtMs = 0;
  #children = new Map<number, JobEntry>();

  constructor(display: Display) {
    this.#display = display;
    this.#entry = display.addJob('task');
  }

  show({ host, task, startedAt, fields, children }: RunningTask, context: TaskContext): void {
    const { job } = this.#entry;
    const { isStarting, slowness } = context;
    if (
      this.#shown?.task !== task ||
      this.#shown.attempt !== task.attempt ||
      this.#shown.isStarting !== isStarting
    ) {
      this.#shown = { task, attempt: task.attempt, label: rowLabelOf(task), isStarting };
      this.#reportSlowAtMs = 0;
      this.#showChildren([]);
      job.restart(startedAt);
    }
    const { label } = this.#shown;
    const prefix = fields.prefix ?? label;
    const elapsedMs = now() - startedAt;
    job.update({ summary: '', unitName: '', ...fields, prefix: host ? `${host} ${prefix}` : prefix });
    this.#entry.stage = context.stage;
    this.#entry.note = noteOf(context, elapsedMs);
    this.#showChildren(children);
    if (!slowness || elapsedMs < this.#reportSlowAtMs) return;
    this.#reportSlowAtMs = 2 * elapsedMs;
    this.#display.reportSlow({ id: job.id, index: task.index, label, elapsedMs, ...slowness });
  }

  remove(): void {
    this.#display.jobs.remove(this.#entry);
  }

  #showChildren(children: readonly ChildState[]): void {
    const before = this.#children;
    this.#children = new Map();
    for (const { id, startedAt, fields } of children) {
      const entry = before.get(id) ?? this.#display.addJob('task', {}, this.#entry);
      if (!before.delete(id)) entry.job.restart(startedAt);
      entry.job.update(fields);
      this.#children.set(id, entry);
    }
    for (const entry of before.values()) this.#display.jobs.remove(entry);
  }
}
