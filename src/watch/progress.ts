import { now } from '../base/clock.js';
import type { Display } from '../display/board/display.js';
import { type JobOwner, LocalJob } from '../display/job/local-job.js';
import { isError, reasonOf } from '../display/text/describe.js';
import type { BatchEvent, BatchView, Watcher } from '../schedule/events.js';
import type { TaskOptions } from '../schedule/options.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import type { Task } from '../schedule/task.js';
import { rowLabelOf } from './label.js';

type ProgressCallback = NonNullable<TaskOptions['onProgress']>;

let ids = 0;

/** The job state of one running task, which detects whether a sample changes it. */
class TaskProgress implements JobOwner {
  readonly attempt: number;
  readonly job: LocalJob = new LocalJob(++ids, this);
  #changed = false;

  constructor({ task, startedAt }: RunningTask) {
    this.attempt = task.attempt;
    this.job.restart(startedAt);
    this.job.prefix = rowLabelOf(task);
    this.job.observe(startedAt);
  }

  /** Applies a sample, and returns whether it changed anything. */
  update({ task, fields }: RunningTask, time: number): boolean {
    this.#changed = false;
    this.job.update({ summary: '', ...fields, prefix: fields.prefix ?? rowLabelOf(task) });
    if (this.#changed) this.job.observe(time);
    return this.#changed;
  }

  changed(): void {
    this.#changed = true;
  }
  reported(): void {}
  completed(): void {}
  log(): void {}
  addChild(): LocalJob {
    return this.job;
  }
}

/** Calls `onProgress`. It has its own timer, so it works in every board mode and after the board has stopped. */
export class ProgressWatcher implements Watcher {
  readonly #scheduler: Scheduler;
  readonly #display: Pick<Display, 'frameMs' | 'dimAfter' | 'log'>;
  readonly #batches = new Set<BatchView>();
  /**
   * The source text of each callback that has thrown. Identity would not do, as a server makes a new closure per
   * call.
   */
  readonly #failedCallbacks = new Set<string>();
  #tasks = new Map<Task, TaskProgress>();
  #timer: NodeJS.Timeout | undefined;

  constructor(scheduler: Scheduler, display: Pick<Display, 'frameMs' | 'dimAfter' | 'log'>) {
    this.#scheduler = scheduler;
    this.#display = display;
  }

  onEvent({ type, batch }: BatchEvent): void {
    if (type === 'began' && batch.options.onProgress) {
      this.#batches.add(batch);
      this.#timer ??= setInterval(() => this.#frame(), Math.ceil(this.#display.frameMs)).unref();
    } else if (type === 'ended' && this.#batches.delete(batch) && this.#batches.size === 0) {
      clearInterval(this.#timer);
      this.#timer = undefined;
      this.#tasks.clear();
    }
  }

  #frame(): void {
    const time = now();
    const before = this.#tasks;
    this.#tasks = new Map();
    for (const running of this.#scheduler.running()) {
      const { batch, task, over } = running;
      const { onProgress } = batch.options;
      // An earlier callback of this frame may have cancelled it.
      if (!onProgress || batch.status().cancelled || over) continue;
      const known = before.get(task);
      const progress = known?.attempt === task.attempt ? known : new TaskProgress(running);
      this.#tasks.set(task, progress);
      if (!progress.update(running, time)) continue;
      const state = progress.job.state(time, this.#display.dimAfter);
      void this.#call(onProgress, { ...state, index: task.index, attempt: task.attempt });
    }
  }

  async #call(onProgress: ProgressCallback, state: Parameters<ProgressCallback>[0]): Promise<void> {
    try {
      await onProgress(state);
    } catch (error) {
      if (this.#failedCallbacks.has(`${onProgress}`)) return;
      this.#failedCallbacks.add(`${onProgress}`);
      const reason = (isError(error) && error.stack) || reasonOf(error);
      this.#display.log(`threadboard: \`onProgress\` threw, which is reported only once: ${reason}`);
    }
  }
}
