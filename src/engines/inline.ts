import { now } from '../base/clock.js';
import { timeoutError } from '../wire/errors.js';
import { CHILD, NUMBERS, resetNumbers } from '../wire/gauge.js';
import type { Failure, TaskDetails, TextMessage } from '../wire/messages.js';
import type { Outlet } from '../worker/outlet.js';
import { RunningJob, type Work } from '../worker/running-job.js';
import {
  type Activity,
  CANCEL_GRACE_MS,
  type Chunk,
  type Host,
  type Lanes,
  TIMEOUT_GRACE_MS,
} from './engine.js';
import { Stopwatch } from './stopwatch.js';

/** Instant tasks run on promises alone, so after this many ms of them the event loop gets a turn. */
const TURN_MS = 10;

const RESOLVED = Promise.resolve();
const FIRST = [0];

let children = 0;

/** One of the calls that may run at once, and the outlet of its job. The job is read where it is, so it publishes nothing. */
class InlineLane implements Outlet {
  readonly numbers = new Float64Array(NUMBERS);
  readonly reported: Host['onProgress'];
  chunk: Chunk | undefined;
  job: RunningJob | undefined;
  readonly #name: string;
  readonly #host: Host;
  readonly #stopwatch: Stopwatch;
  readonly #graceMs: number | undefined;
  #startedAt = 0;
  #abort: 'cancelled' | 'timeout' | undefined;
  #timer: NodeJS.Timeout | undefined;

  constructor(name: string, host: Host, stopwatch: Stopwatch, graceMs?: number) {
    this.#graceMs = graceMs;
    this.reported = host.onProgress;
    this.#name = name;
    this.#host = host;
    this.#stopwatch = stopwatch;
  }

  start(work: Work, time: number): void {
    const { data } = this.chunk as Chunk;
    this.chunk?.onStart?.();
    resetNumbers(this.numbers, time);
    const job = new RunningJob(this, data, 0);
    this.job = job;
    this.#startedAt = time;
    if (data.timeout < Infinity) {
      this.#stopwatch.start();
      this.#watch(job, data.timeout);
    }
    const fail = (value: unknown): void => this.#settle(job, undefined, { kind: 'threw', cause: { value } });
    try {
      Promise.resolve(work(data.items[0], job)).then((value) => this.#settle(job, value), fail);
    } catch (thrown) {
      fail(thrown);
    }
  }

  /** A function cannot be stopped, so after a grace period it is no longer waited for. */
  abort(reason: 'cancelled' | 'timeout'): void {
    const { job } = this;
    if (!job) return void this.#end()?.onEnded(0);
    if (this.#abort === 'cancelled') return;
    this.#abort = reason;
    clearTimeout(this.#timer);
    const grace = this.#graceMs ?? (reason === 'timeout' ? TIMEOUT_GRACE_MS : CANCEL_GRACE_MS);
    this.#timer = setTimeout(
      () => (reason === 'timeout' ? this.#report(job) : this.#end()?.onEnded(0)),
      grace,
    );
    RunningJob.wake(job);
  }

  sample(): Activity | undefined {
    const { chunk, job } = this;
    if (!chunk) return undefined;
    const state = job
      ? { startedAt: this.#startedAt, fields: RunningJob.fields(job), children: RunningJob.children(job) }
      : { startedAt: now(), fields: {}, children: [] };
    return { lane: this.#name, chunk, position: 0, ...state };
  }

  publish(): void {
    this.reported?.();
  }

  writeLine(text: string): boolean {
    if (!this.chunk?.ids) return false;
    this.say({ type: 'write', text, stamp: now() });
    this.reported?.();
    return true;
  }

  say(message: TextMessage): void {
    this.#host.onOutput(message, this.chunk);
  }

  abortOf(): 'cancelled' | 'timeout' | undefined {
    return this.#abort;
  }

  openChild(): Outlet {
    const child = new InlineLane(this.#name, this.#host, this.#stopwatch);
    child.chunk = this.chunk;
    resetNumbers(child.numbers, now());
    child.numbers[CHILD] = ++children;
    return child;
  }

  #watch(job: RunningJob, ms: number): void {
    const look = (): void => {
      if (this.job !== job || this.#abort) return;
      const left = this.#timeLeft;
      if (left > 0) this.#watch(job, left);
      else this.abort('timeout');
    };
    this.#timer = setTimeout(() => this.#stopwatch.afterSignals(look), Math.ceil(ms));
  }

  get #timeLeft(): number {
    return (this.chunk as Chunk).data.timeout - this.#stopwatch.since(this.#startedAt);
  }

  #settle(job: RunningJob, value: unknown, failure?: Failure): void {
    if (this.job !== job) return;
    // What a task gives after it has seen a cancellation may be half done, so it is no outcome.
    if (this.#abort === 'cancelled' && RunningJob.sawAbort(job)) return void this.#end()?.onEnded(0);
    const time = now();
    if (this.#abort || time - this.#startedAt <= (this.chunk as Chunk).data.timeout) {
      this.#report(job, value, failure, time);
      return;
    }
    this.#stopwatch.afterSignals(() => {
      if (this.job === job && this.#timeLeft < 0) this.#abort ??= 'timeout';
      this.#report(job, value, failure, time);
    });
  }

  #report(job: RunningJob, value?: unknown, thrown?: Failure, time = now()): void {
    if (this.job !== job) return;
    const { timeout, noteAfter } = (this.chunk as Chunk).data;
    const failure: Failure | undefined =
      this.#abort === 'timeout' ? { kind: 'timeout', cause: { value: timeoutError(timeout) } } : thrown;
    const startedAt = this.#startedAt;
    const ms = time - startedAt;
    const notable = failure || ms > noteAfter || RunningJob.hasWarned(job);
    const notes: TaskDetails[] | undefined = notable
      ? [{ offset: 0, startedAt, ms, fields: RunningJob.fields(job), failure }]
      : undefined;
    const indexed = RunningJob.readIndex(job) ? FIRST : undefined;
    const chunk = this.#end() as Chunk;
    chunk.onResults({ from: 0, values: [value], startedAt, busyMs: ms, notes, indexed }, this.#name);
    chunk.onEnded(ms);
  }

  #end(): Chunk | undefined {
    const { chunk, job } = this;
    if (job) RunningJob.end(job);
    if (this.#timer) clearTimeout(this.#timer);
    this.chunk = this.job = this.#abort = this.#timer = undefined;
    return chunk;
  }
}

/** Calls a function on this thread. Nothing is copied, so a thrown error stays the very same object. */
export class InlineLanes implements Lanes {
  readonly count: number;
  readonly depth = 1;
  readonly chunkMs = 0;
  readonly copies = false;
  readonly #work: Work;
  readonly #graceMs: number | undefined;
  readonly #host: Host;
  readonly #lanes: InlineLane[] = [];
  readonly #stopwatch = new Stopwatch();
  /** The chunks from `#next` on have yet to start. They do so in order, and never within the call that sends them. */
  #waiting: Chunk[] = [];
  #next = 0;
  #turnAt: number | undefined;

  /** `graceMs` is how long an aborted task keeps its lane, for work that is known to need more than the usual. */
  constructor(host: Host, work: Work, concurrency: number, graceMs?: number) {
    this.#graceMs = graceMs;
    this.count = concurrency;
    this.#work = work;
    this.#host = host;
  }

  send(chunk: Chunk): void {
    this.#lanes[chunk.lane] ??= new InlineLane(`${chunk.lane}`, this.#host, this.#stopwatch, this.#graceMs);
    this.#lanes[chunk.lane].chunk = chunk;
    if (this.#waiting.push(chunk) === 1) void RESOLVED.then(this.#start);
  }

  recall(): void {}

  abort(chunk: Chunk): void {
    const lane = this.#lanes[chunk.lane];
    if (lane.chunk === chunk) lane.abort('cancelled');
  }

  sample(): Activity[] {
    return this.#lanes.flatMap((lane) => lane.sample() ?? []);
  }

  async close(): Promise<void> {
    this.#stopwatch.stop();
  }

  readonly #start = (): void => {
    for (; this.#next < this.#waiting.length; this.#next++) {
      const time = now();
      if (this.#turnAt === undefined) {
        this.#turnAt = time + TURN_MS;
        setImmediate(() => {
          this.#turnAt = undefined;
        });
      } else if (time > this.#turnAt) return void setImmediate(this.#start);
      const chunk = this.#waiting[this.#next];
      const lane = this.#lanes[chunk.lane];
      if (lane.chunk === chunk) lane.start(this.#work, time);
    }
    this.#waiting = [];
    this.#next = 0;
  };
}
