import { now } from '../base/clock.js';
import type { Display } from '../board/display.js';
import { type JobOwner, LocalJob } from '../job/local-job.js';
import type { BatchEvent, BatchView, Watcher } from '../schedule/events.js';
import type { TaskOptions } from '../schedule/options.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import type { Task } from '../schedule/task.js';
import { isError, reasonOf } from '../text/describe.js';
import { rowLabelOf } from './label.js';

type Callback = NonNullable<TaskOptions['onProgress']>;

let ids = 0;

/** A running task's job, which tells whether a sample changes it. */
class Mirror implements JobOwner {
  readonly attempt: number;
  readonly job: LocalJob = new LocalJob(++ids, this);
  #changed = false;

  constructor({ task, startedAt }: RunningTask) {
    this.attempt = task.attempt;
    this.job.restart(startedAt);
    this.job.prefix = rowLabelOf(task);
    this.job.observe(startedAt);
  }

  /** Returns whether anything is new. */
  take({ task, fields }: RunningTask, time: number): boolean {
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

/** Calls `onProgress`. It keeps its own time, so that it works whatever the board shows, and after that has stopped. */
export class Progress implements Watcher {
  readonly #scheduler: Scheduler;
  readonly #display: Pick<Display, 'frameMs' | 'dimAfter' | 'log'>;
  readonly #batches = new Set<BatchView>();
  /** The source of each callback that has thrown. A server makes a new closure for every call. */
  readonly #faulty = new Set<string>();
  #mirrors = new Map<Task, Mirror>();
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
      this.#mirrors.clear();
    }
  }

  #frame(): void {
    const time = now();
    const before = this.#mirrors;
    this.#mirrors = new Map();
    for (const running of this.#scheduler.running()) {
      const { batch, task, over } = running;
      const { onProgress } = batch.options;
      // An earlier callback of this frame may have cancelled it.
      if (!onProgress || batch.status().cancelled || over) continue;
      const known = before.get(task);
      const mirror = known?.attempt === task.attempt ? known : new Mirror(running);
      this.#mirrors.set(task, mirror);
      if (!mirror.take(running, time)) continue;
      const state = mirror.job.state(time, this.#display.dimAfter);
      void this.#call(onProgress, { ...state, index: task.index, attempt: task.attempt });
    }
  }

  async #call(onProgress: Callback, state: Parameters<Callback>[0]): Promise<void> {
    try {
      await onProgress(state);
    } catch (error) {
      if (this.#faulty.has(`${onProgress}`)) return;
      this.#faulty.add(`${onProgress}`);
      const reason = (isError(error) && error.stack) || reasonOf(error);
      this.#display.log(`threadboard: \`onProgress\` threw, which is reported only once: ${reason}`);
    }
  }
}
