import { now } from '../../base/clock.js';
import { onExit } from '../../base/exit.js';
import { reasonOf } from '../../display/text/describe.js';
import type { BatchEvent, Watcher } from '../../schedule/events.js';
import type { Scheduler } from '../../schedule/scheduler.js';
import type { TaskDetails } from '../../wire/messages.js';
import { CancelledTasks } from '../cancelled-tasks.js';
import { TraceFile } from './file.js';
import { type Slice, type Span, Track, taskSlice } from './track.js';

/**
 * Tasks of up to this many ms are merged. Past `FULL_BYTES`, the limit doubles every `STEP_BYTES` to bound the file's
 * size.
 */
const QUICK_MS = 1;
const FULL_BYTES = 24e6;
const STEP_BYTES = 5e5;

const FLUSH_MS = 500;
const FLUSH_LENGTH = 256 * 1024;

const STARTING: Slice = { name: 'starting', cat: 'lane' };

/** Opens the file at once, so that a bad path fails before any work. */
export function openTraceFile(path: string): TraceFile {
  try {
    const file = new TraceFile(path, {
      name: 'process_name',
      ph: 'M',
      pid: 1,
      args: { name: 'threadboard' },
    });
    file.flush([]);
    return file;
  } catch (error) {
    throw new Error(`Cannot write the trace ${path}: ${reasonOf(error)}`, { cause: error });
  }
}

/** Writes a slice for each task to a file, for Perfetto. */
export class Trace implements Watcher {
  detailsAfter = QUICK_MS;
  readonly #scheduler: Scheduler;
  readonly #log: (text: string) => void;
  readonly #cancelledTasks: CancelledTasks;
  readonly #tracks = new Map<string, Track>();
  readonly #origin = now();
  readonly #cancelExitHook = onExit(() => this.close());
  #file: TraceFile | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(file: TraceFile, scheduler: Scheduler, log: (text: string) => void) {
    this.#file = file;
    this.#scheduler = scheduler;
    this.#log = log;
    this.#cancelledTasks = new CancelledTasks(scheduler);
  }

  onEvent(event: BatchEvent): void {
    const file = this.#file;
    if (!file) return;
    for (const { lane, task, startedAt, endedAt } of this.#cancelledTasks.find(event))
      this.#trackOf(lane).add(taskSlice(task, 'cancelled'), this.#span(startedAt, endedAt));
    if (event.type === 'began') this.#flushLater();
    if (event.type !== 'ran' || event.lane === undefined) return;
    this.#ran(event, this.#trackOf(event.lane));
    if (file.bytes > FULL_BYTES)
      this.detailsAfter = QUICK_MS * 2 ** Math.ceil((file.bytes - FULL_BYTES) / STEP_BYTES);
    if (file.waiting > FLUSH_LENGTH) this.#flush();
  }

  close(): void {
    this.#flush(true);
    this.#stop();
  }

  #ran({ tasks, results, sentAt }: BatchEvent & { type: 'ran' }, track: Track): void {
    if (results.first && sentAt !== undefined && this.detailsAfter === QUICK_MS)
      track.add(STARTING, this.#span(sentAt, results.startedAt));
    let [next, time, failed] = [0, results.startedAt, 0];
    const mergeUpTo = (offset: number, end: number): void => {
      if (offset === next) return;
      const first = tasks.at(next);
      const { from, to } = this.#span(time, end);
      track.merge(
        { from, to, first, attempt: first.attempt, tasks: offset - next, failed },
        this.detailsAfter * 1000,
      );
    };
    for (const details of results.details ?? []) {
      const { offset, startedAt, ms, failure } = details;
      if (!this.#standsAlone(details)) {
        if (failure) failed++;
        continue;
      }
      mergeUpTo(offset, startedAt);
      track.add(taskSlice(tasks.at(offset), failure?.kind ?? 'ok'), this.#span(startedAt, startedAt + ms));
      [next, time, failed] = [offset + 1, startedAt + ms, 0];
    }
    mergeUpTo(tasks.length, results.startedAt + results.busyMs);
  }

  /** Whether a task gets its own slice. A quick failure does, until the file is full. */
  #standsAlone({ ms, failure }: TaskDetails): boolean {
    return ms > this.detailsAfter || (failure !== undefined && this.detailsAfter === QUICK_MS);
  }

  #span(from: number, to: number): Span {
    return { from: Math.round((from - this.#origin) * 1000), to: Math.round((to - this.#origin) * 1000) };
  }

  #trackOf(lane: string): Track {
    let track = this.#tracks.get(lane);
    if (!track) {
      // Perfetto orders tracks by id, and takes the one that equals the process's for its main thread.
      const id = /^\d+$/.test(lane) ? Number(lane) + 2 : 1e6 + this.#tracks.size;
      track = new Track(lane, id, (event) => this.#file?.add(event));
      this.#tracks.set(lane, track);
    }
    return track;
  }

  #flushLater(): void {
    this.#timer ??= setTimeout(() => {
      this.#timer = undefined;
      this.#flush();
      if (this.#file && this.#scheduler.batches.length > 0) this.#flushLater();
    }, FLUSH_MS).unref();
  }

  #flush(last = false): void {
    if (!this.#file) return;
    const time = now();
    const running = new Map<Track, [Slice, Span]>();
    for (const { lane, task, startedAt } of this.#scheduler.running())
      running.set(this.#trackOf(lane), [taskSlice(task, 'unfinished'), this.#span(startedAt, time)]);
    try {
      this.#file.flush(
        [...this.#tracks.values()].flatMap((track) => track.provisional(running.get(track))),
        last,
      );
    } catch (error) {
      this.#log(`threadboard: the trace ends here, as it cannot be written: ${reasonOf(error)}`);
      this.#stop();
    }
  }

  #stop(): void {
    this.#file?.close();
    this.#file = undefined;
    this.detailsAfter = Infinity;
    clearTimeout(this.#timer);
    this.#cancelExitHook();
  }
}
