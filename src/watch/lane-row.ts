import type { Display } from '../display/board/display.js';
import type { JobEntry } from '../display/board/job-list.js';
import type { RunningTask } from '../schedule/scheduler.js';
import type { Task } from '../schedule/task.js';
import type { ChildState } from '../worker/running-job.js';
import { rowLabelOf } from './label.js';

/** A busy lane's row, which is reused from task to task, and the rows of its task's children. */
export class LaneRow {
  readonly #display: Display;
  readonly #entry: JobEntry;
  #shown: { task: Task; attempt: number; label: string } | undefined;
  #children = new Map<number, JobEntry>();

  constructor(display: Display) {
    this.#display = display;
    this.#entry = display.addJob('task');
  }

  /** With a `stage`, the row is drawn directly above that total. */
  show({ host, task, startedAt, fields, children }: RunningTask, stage: JobEntry | undefined): void {
    const { job } = this.#entry;
    if (this.#shown?.task !== task || this.#shown.attempt !== task.attempt) {
      this.#shown = { task, attempt: task.attempt, label: rowLabelOf(task) };
      this.#showChildren([]);
      job.restart(startedAt);
    }
    const prefix = fields.prefix ?? this.#shown.label;
    job.update({ summary: '', ...fields, prefix: host ? `${host} ${prefix}` : prefix });
    this.#entry.stage = stage;
    this.#showChildren(children);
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
