import { now } from '../base/clock.js';
import { fullPlace, mostTelling, shortPlace, userFramesOf } from '../base/frames.js';
import type { Chunk } from '../engines/engine.js';
import type { WorkerStack } from '../engines/stacks/inspector.js';
import { LOOK_MS, SILENT_MS, Silences } from '../engines/stacks/silence.js';
import type { BatchEvent, BatchView, Watcher } from '../schedule/events.js';
import type { RunningTask, Scheduler } from '../schedule/scheduler.js';
import type { TextMessage } from '../wire/messages.js';

/** A silent task is slow once it has run for this multiple of its batch's median. */
const MEDIAN_FACTOR = 10;
/** The ms for which it must have run while no task of its batch has finished. */
const WITHOUT_MEDIAN_MS = 60_000;
/** Times are counted in this many classes for each doubling, which gives the median to within 3%. */
const CLASSES_PER_DOUBLING = 16;
/** Shorter times need not be told apart, because the silence alone takes ten times as long. */
const QUICK_MS = SILENT_MS / MEDIAN_FACTOR;

/** A longer gap between two looks counts as this many ms, because it may have been a Ctrl-Z. */
const LONGEST_GAP_MS = 2000;

/** Where a slow task is. Both fields are undefined if that cannot be known, as for a command. */
export interface Slowness {
  /** Such as `in validateEmail (check.mjs:2)`, `awaiting something` or `in a native call`. */
  readonly where: string | undefined;
  /** Such as `/srv/app/check.mjs:2:14`. */
  readonly at: string | undefined;
}

/** The times of finished tasks, as a histogram. */
class TaskTimes {
  readonly #counts: number[] = [];
  #total = 0;

  add(ms: number, count: number): void {
    const at = ms <= QUICK_MS ? 0 : Math.round(Math.log2(ms / QUICK_MS) * CLASSES_PER_DOUBLING);
    this.#counts[at] = (this.#counts[at] ?? 0) + count;
    this.#total += count;
  }

  /** For how many ms a silent task must have run to be slow. */
  get slowAfterMs(): number {
    let counted = 0;
    const median = this.#counts.findIndex((count = 0) => {
      counted += count;
      return 2 * counted >= this.#total;
    });
    return median === -1 ? WITHOUT_MEDIAN_MS : SILENT_MS * 2 ** (median / CLASSES_PER_DOUBLING);
  }
}

/** Finds the tasks that are slow, and where they are. It has its own timer, so it works in every board mode. */
export class SlowTasks implements Watcher {
  readonly #scheduler: Scheduler;
  readonly #silences = new Silences();
  readonly #batchTimes = new WeakMap<BatchView, TaskTimes>();
  /** Calls share one, because each batch of calls is too short-lived to have a median. */
  readonly #callTimes = new TaskTimes();
  #timer: NodeJS.Timeout | undefined;
  #lookedAt = now();
  /** The clock for silences. It stands nearly still while the process is suspended. */
  #watchedMs = 0;

  constructor(scheduler: Scheduler) {
    this.#scheduler = scheduler;
  }

  /** Undefined unless the task is slow. */
  of(running: RunningTask): Slowness | undefined {
    const silence = this.#silences.of(running);
    return silence?.found && !silence.isBrokenBy(running) ? describe(silence.found.stack) : undefined;
  }

  onEvent(event: BatchEvent): void {
    if (event.type === 'began') this.#timer ??= setInterval(() => this.#look(), LOOK_MS).unref();
    else if (event.type === 'ran' && event.lane !== undefined)
      this.#timesOf(event.batch).add(event.results.busyMs / event.tasks.length, event.tasks.length);
  }

  /** A `job.log`, or a `job.write` to the pool's `lines`, is a report that no sample shows. */
  onText({ type }: TextMessage, chunk: Chunk): void {
    if (type !== 'output') this.#silences.heardFrom(chunk);
  }

  close(): void {
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  #timesOf(batch: BatchView): TaskTimes {
    let times = batch.isCalls ? this.#callTimes : this.#batchTimes.get(batch);
    if (!times) {
      times = new TaskTimes();
      this.#batchTimes.set(batch, times);
    }
    return times;
  }

  #look(): void {
    const scheduler = this.#scheduler;
    // The timer outlives a batch, so that a series of calls does not start one each.
    if (scheduler.batches.length === 0) this.close();
    const time = now();
    this.#watchedMs += Math.min(time - this.#lookedAt, LONGEST_GAP_MS);
    this.#lookedAt = time;
    this.#silences.observe(scheduler.running(), this.#watchedMs, SILENT_MS, (running, silence) => {
      if (time - running.startedAt < this.#timesOf(running.batch).slowAfterMs) return;
      void silence.locate(time, () => scheduler.lanes.readStack?.(running));
    });
  }
}

function describe(stack: WorkerStack): Slowness {
  if (stack === 'awaiting') return { where: 'awaiting something', at: undefined };
  if (stack === 'native') return { where: 'in a native call', at: undefined };
  const frame = mostTelling(userFramesOf(stack?.frames));
  if (!frame) return { where: undefined, at: undefined };
  const place = shortPlace(frame);
  return {
    where: frame.functionName ? `in ${frame.functionName} (${place})` : `at ${place}`,
    at: fullPlace(frame),
  };
}
