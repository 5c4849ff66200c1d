import { MAX_DELAY } from '../base/check.js';
import { now } from '../base/clock.js';
import { atMost } from '../base/deadline.js';
import { Queue } from '../base/queue.js';
import type { Work } from '../display/job/types.js';
import type { Failure, TextMessage } from '../wire/messages.js';
import { CHILD, NUMBERS, resetNumbers } from '../wire/progress.js';
import type { AbortReason } from '../wire/task-state.js';
import { type ProgressWriter, warnOnce } from '../worker/progress-writer.js';
import { detailsOf, runTask, type TaskRunner } from '../worker/run-task.js';
import { RunningJob } from '../worker/running-job.js';
import {
  type Activity,
  CANCEL_GRACE_MS,
  type Chunk,
  type Host,
  type Lanes,
  TIMEOUT_GRACE_MS,
} from './engine.js';
import type { WorkerStack } from './stacks/inspector.js';
import { STACK_WAIT_MS, timeoutErrorAt } from './stacks/timeout.js';
import { Stopwatch } from './stopwatch.js';

/** Instant tasks run on promises alone, so the event loop gets a turn after this many ms of them. */
const TURN_MS = 10;

const RESOLVED = Promise.resolve();
const FIRST_OFFSET = [0];

let lastChildId = 0;

/** For each job that has had a `pool.run(item, { job })`, the function that reads the stack of its running step. */
export const stepStacks = new WeakMap<object, () => Promise<WorkerStack>>();

/** What all lanes of the engine have in common. */
interface InlineContext {
  readonly host: Host;
  readonly work: Work;
  readonly stopwatch: Stopwatch;
  readonly graceMs: number | undefined;
  readonly runsCommands: boolean;
  readonly warn: ProgressWriter['warn'];
}

/** Runs one task at a time. It is also the job's writer, with little to do because the job can be read directly. */
class InlineLane implements ProgressWriter, TaskRunner {
  readonly lane: number;
  readonly numbers = new Float64Array(NUMBERS);
  readonly onProgress: Host['onProgress'];
  readonly warn: ProgressWriter['warn'];
  chunk: Chunk | undefined;
  readonly #name: string;
  readonly #context: InlineContext;
  #job: RunningJob | undefined;
  #startedAt = 0;
  #abortReason: AbortReason | undefined;
  /** Where the task was when its time was up. */
  #timeoutStack: WorkerStack;
  #timer: NodeJS.Timeout | undefined;

  constructor(lane: number, context: InlineContext) {
    this.lane = lane;
    this.onProgress = context.host.onProgress;
    this.warn = context.warn;
    this.#name = `${lane}`;
    this.#context = context;
  }

  start(chunk: Chunk, time: number): void {
    const { data } = chunk;
    chunk.onStart?.();
    resetNumbers(this.numbers, time);
    const job = new RunningJob(this, data, 0);
    this.#job = job;
    this.#startedAt = time;
    if (data.timeout < Infinity) {
      this.#context.stopwatch.start();
      this.#checkTimeoutAfter(data.timeout, job);
    }
    runTask(this.#context.work, data.items[0], job, this);
  }

  onSettled(job: RunningJob, value: unknown, failure: Failure | undefined): void {
    if (this.#job !== job) return;
    // A task that has seen a cancellation may return half-done work, so its result does not count.
    if (this.#abortReason === 'cancelled' && RunningJob.sawAbort(job))
      return void this.#release()?.onEnded(0);
    const time = now();
    if (this.#abortReason || time - this.#startedAt <= (this.chunk as Chunk).data.timeout)
      this.#finish(job, value, failure, time);
    else this.#finishLate(job, value, failure, time);
  }

  /** A function cannot be stopped, so the lane stops waiting for it after a grace period. */
  abort(reason: AbortReason, force = false): void {
    const job = this.#job;
    if (!job) return void this.#release()?.onEnded(0);
    if (this.#abortReason === 'cancelled' && !force) return;
    this.#abortReason = reason;
    clearTimeout(this.#timer);
    const graceMs = this.#context.graceMs ?? (reason === 'timeout' ? TIMEOUT_GRACE_MS : CANCEL_GRACE_MS);
    this.#timer = setTimeout(
      () =>
        reason === 'timeout' ? this.#finish(job, undefined, undefined, now()) : this.#release()?.onEnded(0),
      force ? 0 : Math.min(graceMs, MAX_DELAY),
    );
    RunningJob.wake(job);
  }

  sample(): Activity | undefined {
    const { chunk } = this;
    const job = this.#job;
    if (!chunk) return undefined;
    const state = job
      ? {
          startedAt: this.#startedAt,
          fields: RunningJob.fields(job),
          children: RunningJob.children(job),
          counts: RunningJob.counts(job),
        }
      : { startedAt: now(), fields: {}, children: [] };
    return { lane: this.#name, chunk, position: 0, ...state };
  }

  /** While other code runs on this thread, the task is awaiting something, which may be a step in a worker. */
  async readStack(): Promise<WorkerStack> {
    if (!this.#job || this.#context.runsCommands) return undefined;
    return stepStacks.get(this.#job)?.() ?? 'awaiting';
  }

  setText(): void {
    this.onProgress?.();
  }

  writeLine(text: string): boolean {
    if (!this.chunk?.ids) return false;
    this.print({ type: 'write', text, stamp: now() });
    this.onProgress?.();
    return true;
  }

  print(message: TextMessage): void {
    this.#context.host.onOutput(message, this.chunk);
  }

  send(position: number, message: unknown): void {
    this.chunk?.onMessage?.(position, message);
  }

  abortReason(): AbortReason | undefined {
    return this.#abortReason;
  }

  openChild(): ProgressWriter {
    const child = new InlineLane(this.lane, this.#context);
    child.chunk = this.chunk;
    resetNumbers(child.numbers, now());
    child.numbers[CHILD] = ++lastChildId;
    return child;
  }

  #checkTimeoutAfter(ms: number, job: RunningJob): void {
    const check = (): void => {
      if (this.#job !== job || this.#abortReason) return;
      const msLeft = this.#msLeft;
      if (msLeft > 0) this.#checkTimeoutAfter(msLeft, job);
      else void this.#abortAfterStack(job);
    };
    this.#timer = setTimeout(() => this.#context.stopwatch.afterSignals(check), Math.ceil(ms));
  }

  async #abortAfterStack(job: RunningJob): Promise<void> {
    const reading = this.readStack().then((stack) => {
      if (this.#job === job) this.#timeoutStack = stack;
    });
    await atMost(STACK_WAIT_MS, reading);
    if (this.#job === job && !this.#abortReason) this.abort('timeout');
  }

  get #msLeft(): number {
    return (this.chunk as Chunk).data.timeout - this.#context.stopwatch.since(this.#startedAt);
  }

  /** Finishes a task that overran by the wall clock. It has not timed out if the process was suspended meanwhile. */
  #finishLate(job: RunningJob, value: unknown, failure: Failure | undefined, time: number): void {
    this.#context.stopwatch.afterSignals(() => {
      if (this.#job !== job) return;
      if (this.#msLeft < 0) this.#abortReason ??= 'timeout';
      this.#finish(job, value, failure, time);
    });
  }

  #finish(job: RunningJob, value: unknown, thrown: Failure | undefined, time: number): void {
    const chunk = this.chunk as Chunk;
    const failure = this.#abortReason === 'timeout' ? this.#timedOut(job, chunk) : thrown;
    const startedAt = this.#startedAt;
    const busyMs = time - startedAt;
    const details = detailsOf(job, chunk.data, startedAt, busyMs, failure);
    const indexed = RunningJob.usedIndex(job) ? FIRST_OFFSET : undefined;
    const counted = failure ? undefined : RunningJob.counts(job);
    const counts = counted && [counted];
    this.#release();
    chunk.onResults(
      { from: 0, values: [value], startedAt, busyMs, details: details && [details], indexed, counts },
      this.#name,
    );
    chunk.onEnded(busyMs);
  }

  #timedOut(job: RunningJob, { data }: Chunk): Failure {
    const error = timeoutErrorAt(this.#timeoutStack, data.timeout);
    // A task may add members to its signal's reason, as `exec` adds the end of a command's standard error.
    if (RunningJob.sawAbort(job)) Object.assign(error, job.signal.reason);
    return { kind: 'timeout', cause: { value: error } };
  }

  /** Frees the lane, and returns the chunk that it held. */
  #release(): Chunk | undefined {
    const { chunk } = this;
    if (this.#job) RunningJob.end(this.#job);
    if (this.#timer) clearTimeout(this.#timer);
    this.chunk = this.#job = this.#abortReason = this.#timeoutStack = this.#timer = undefined;
    return chunk;
  }
}

/** Calls a function on this thread. Nothing is copied, so a thrown error stays the same object. */
export class InlineLanes implements Lanes {
  readonly count: number;
  readonly depth = 1;
  readonly chunkMs = 0;
  readonly copies = false;
  readonly runsCommands: boolean;
  readonly #context: InlineContext;
  readonly #lanes: InlineLane[] = [];
  /** The chunks that have not started. They start in order, and never inside the call that sends them. */
  readonly #waiting = new Queue<Chunk>();
  #turnEndsAt: number | undefined;

  /** `graceMs` is how long an aborted task keeps its lane, where the default is not enough. */
  constructor(host: Host, work: Work, concurrency: number, graceMs?: number, runsCommands = false) {
    this.count = concurrency;
    this.runsCommands = runsCommands;
    const warn = warnOnce((message) => host.onOutput(message));
    this.#context = { host, work, stopwatch: new Stopwatch(), graceMs, runsCommands, warn };
  }

  send(chunk: Chunk): void {
    this.#lanes[chunk.lane] ??= new InlineLane(chunk.lane, this.#context);
    this.#lanes[chunk.lane].chunk = chunk;
    this.#waiting.push(chunk);
    if (this.#waiting.size === 1) void RESOLVED.then(this.#startWaiting);
  }

  recall(): void {}

  abort(chunk: Chunk, options?: { force?: boolean }): void {
    const lane = this.#lanes[chunk.lane];
    if (lane.chunk === chunk) lane.abort('cancelled', options?.force);
  }

  sample(): Activity[] {
    return this.#lanes.flatMap((lane) => lane.sample() ?? []);
  }

  readStack({ chunk }: Activity): Promise<WorkerStack> {
    return this.#lanes[chunk.lane].readStack();
  }

  async close(): Promise<void> {
    this.#context.stopwatch.stop();
  }

  readonly #startWaiting = (): void => {
    for (let chunk = this.#waiting.first; chunk; chunk = this.#waiting.first) {
      const time = now();
      if (this.#turnEndsAt === undefined) {
        this.#turnEndsAt = time + TURN_MS;
        setImmediate(() => {
          this.#turnEndsAt = undefined;
        });
      } else if (time > this.#turnEndsAt) return void setImmediate(this.#startWaiting);
      const lane = this.#lanes[chunk.lane];
      if (lane.chunk === chunk) lane.start(chunk, time);
      // The chunk leaves last, so that a `send` during its task does not start a second loop.
      this.#waiting.shift();
    }
  };
}
