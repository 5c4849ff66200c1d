import type { Job, JobFields, TaskJob, WorkerJob } from '../display/job/types.js';
import { stepStacks } from '../engines/inline.js';
import type { WorkerStack } from '../engines/stacks/inspector.js';
import type { BatchEvent, BatchView, Watcher } from '../schedule/events.js';
import type { Scheduler } from '../schedule/scheduler.js';
import type { ChildState } from '../worker/running-job.js';

/** A job that a call of `run` can be a step of: a task's, or a row of a board. */
export type OuterJob = TaskJob | Job;

/** The job that a batch's only call is a step of, if it is one. A step has no rows of its own. */
export function outerJobOf({ isCalls, options }: BatchView): OuterJob | undefined {
  return isCalls ? (options as { job?: OuterJob }).job : undefined;
}

/** Copies what one step reports to its outer job. What the step leaves alone stays as the outer job set it. */
class StepMirror {
  readonly #job: OuterJob;
  #hasBar = false;
  #children = new Map<number, Job>();

  constructor(job: OuterJob) {
    this.#job = job;
  }

  show(fields: Partial<JobFields>, children: readonly ChildState[] = []): void {
    const job = this.#job;
    const { prefix, summary, status = 'normal', value = 0, target, unit, unitName = '' } = fields;
    if (prefix !== undefined) job.prefix = prefix;
    if (summary) job.summary = summary;
    if (status !== 'normal') job.status = status;
    this.#hasBar ||= value !== 0 || target !== undefined;
    if (this.#hasBar) job.update({ value, target, unit, unitName });
    this.showChildren(children);
  }

  showChildren(children: readonly ChildState[]): void {
    const before = this.#children;
    this.#children = new Map();
    for (const { id, fields } of children) {
      const child = before.get(id) ?? this.#job.child({ clearOnComplete: true });
      before.delete(id);
      child.update(fields);
      this.#children.set(id, child);
    }
    for (const child of before.values()) child.complete();
  }
}

/** Passes on the reports of each `pool.run(item, { job })` to its job. It has its own timer, like `ProgressWatcher`. */
export class Steps implements Watcher {
  readonly #scheduler: Scheduler;
  readonly #frameMs: number;
  readonly #mirrors = new Map<BatchView, StepMirror>();
  #timer: NodeJS.Timeout | undefined;

  constructor(scheduler: Scheduler, frameMs: number) {
    this.#scheduler = scheduler;
    this.#frameMs = frameMs;
  }

  /** A step's last reports come with its details, however quick it was. */
  get detailsAfter(): number {
    return this.#mirrors.size > 0 ? -1 : Infinity;
  }

  onEvent(event: BatchEvent): void {
    const { batch } = event;
    const job = outerJobOf(batch);
    if (!job) return;
    if (event.type === 'began') {
      this.#mirrors.set(batch, new StepMirror(job));
      stepStacks.set(job, () => this.#readStack(job));
      this.#timer ??= setInterval(() => this.#frame(), Math.ceil(this.#frameMs)).unref();
    } else if (event.type === 'ran') {
      for (const { fields } of event.results.details ?? []) this.#mirrors.get(batch)?.show(fields);
      // A journal must learn that the outer result may depend on the item's place.
      if (event.results.indexed) Reflect.get(job, 'index');
    } else if (event.type === 'succeeded' && 'count' in job && !batch.status().cancelled) {
      for (const [name, amount] of event.counts?.[0] ?? []) (job as WorkerJob).count(name, amount);
    } else if (event.type === 'ended') {
      this.#mirrors.get(batch)?.showChildren([]);
      this.#mirrors.delete(batch);
    }
  }

  #frame(): void {
    if (this.#mirrors.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
    }
    for (const { batch, fields, children, over } of this.#scheduler.running())
      if (!over) this.#mirrors.get(batch)?.show(fields, children);
  }

  async #readStack(job: OuterJob): Promise<WorkerStack> {
    const running = this.#scheduler.running().find(({ batch }) => outerJobOf(batch) === job);
    return running ? this.#scheduler.lanes.readStack?.(running) : 'awaiting';
  }
}
