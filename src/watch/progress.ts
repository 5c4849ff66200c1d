import { now } from '../base/clock.js';
import type { Display } from '../display/board/display.js';
import { LocalJob } from '../display/job/local-job.js';
import { isError, reasonOf } from '../display/text/describe.js';
import type { BatchEvent, BatchView, Watcher } from '../schedule/events.js';
import type { TaskOptions } from '../schedule/options.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import type { Task } from '../schedule/task.js';
import { rowLabelOf } from './label.js';

type ProgressCallback = NonNullable<TaskOptions['onProgress']>;

let ids = 0;

/** A job that has reported nothing yet. */
function jobOf({ task, startedAt }: RunningTask): LocalJob {
  const job = new LocalJob(++ids);
  job.restart(startedAt);
  job.prefix = rowLabelOf(task);
  job.observe(startedAt);
  return job;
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
  #tasks = new Map<Task, { attempt: number; job: LocalJob }>();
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
      const { batch, task, fields, over } = running;
      const { onProgress } = batch.options;
      // An earlier callback of this frame may have cancelled it.
      if (!onProgress || batch.status().cancelled || over) continue;
      const known = before.get(task);
      const job = known?.attempt === task.attempt ? known.job : jobOf(running);
      this.#tasks.set(task, { attempt: task.attempt, job });
      job.update({ summary: '', ...fields, prefix: fields.prefix ?? rowLabelOf(task) });
      if (!job.isDirty) continue;
      job.observe(time);
      const state = job.state(time, this.#display.dimAfter);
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
