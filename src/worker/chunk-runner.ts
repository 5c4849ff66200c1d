import { types } from 'node:util';
import type { Transferable } from 'node:worker_threads';
import { now } from '../base/clock.js';
import type { Work } from '../display/job/types.js';
import type { ChunkEnd, ResultExtras } from '../wire/channel-writer.js';
import { packError } from '../wire/errors.js';
import { type ChunkData, type Failure, indexAt } from '../wire/messages.js';
import { movedWith } from '../wire/moved.js';
import { isScalar, pack } from '../wire/pack.js';
import { MAX_LOGGED_BYTES } from '../wire/record-format.js';
import type { SharedTaskState } from '../wire/task-state.js';
import { UnpackFailure } from '../wire/unpack.js';
import { FileSteps } from './file-steps.js';
import type { MessageSender } from './message-sender.js';
import type { SharedProgressWriter } from './progress-writer.js';
import { detailsOf, runTask, type TaskRunner, timeoutFailure } from './run-task.js';
import { RunningJob } from './running-job.js';
import { isMissingParentPort, PARENT_PORT_WARNING } from './thread-globals.js';

/** The chunk that a runner has open. */
interface OpenChunk {
  readonly id: number;
  readonly data: ChunkData;
  readonly steps: FileSteps | undefined;
  readonly openedAt: number;
  /** The position after the last task that this worker may run. */
  readonly end: number;
  /** A task that takes no longer than this many ms has not timed out, and nobody wants its details. */
  readonly quietMs: number;
  /** When the next task starts. It is usually when the last one ended, which saves reading the clock. */
  startedAt: number;
  hasEnded: boolean;
}

/** Runs chunks in a thread or a process. It claims one task at a time, and sends each result before the next claim. */
export class ChunkRunner implements TaskRunner {
  readonly #state: SharedTaskState;
  readonly #writer: SharedProgressWriter;
  readonly #sender: MessageSender;
  /** How many more tasks this worker may run. */
  #tasksLeft: number;
  #chunk: OpenChunk | undefined;
  /** The job of the task that has not settled yet. */
  #job: RunningJob | undefined;
  /** The outcome of the task that has just settled. */
  #value: unknown;
  #failure: Failure | undefined;
  /** Continues the loop, while it waits for an asynchronous task. */
  #resume: (() => void) | undefined;

  constructor(state: SharedTaskState, writer: SharedProgressWriter, sender: MessageSender, maxItems: number) {
    this.#state = state;
    this.#writer = writer;
    this.#sender = sender;
    this.#tasksLeft = maxItems;
  }

  /** Input index of the running task. */
  get index(): number | undefined {
    return this.#chunk && indexAt(this.#chunk.data, this.#state.position(this.#chunk.id));
  }

  /** Fires the running job's signal if the job has been aborted. */
  checkAbort(): void {
    if (this.#job) RunningJob.wake(this.#job);
  }

  onSettled(_job: RunningJob, value: unknown, failure: Failure | undefined): void {
    this.#job = undefined;
    this.#value = value;
    this.#failure = failure;
    this.#resume?.();
    this.#resume = undefined;
  }

  async run(id: number, data: ChunkData, work: Work): Promise<void> {
    const state = this.#state;
    if (this.#tasksLeft === 0 || !state.open(id)) return;
    const openedAt = now();
    const steps = data.syntax || data.output ? new FileSteps(data) : undefined;
    const end = Math.min(data.items.length, this.#tasksLeft);
    const quietMs = data.isProfiled ? -Infinity : Math.min(data.timeout, data.detailsAfter);
    const chunk: OpenChunk = {
      id,
      data,
      steps,
      openedAt,
      end,
      quietMs,
      startedAt: openedAt,
      hasEnded: false,
    };
    this.#chunk = chunk;
    this.#writer.chunkId = id;

    for (let position = 0; position < end && !state.isCancelled(id); position = state.claim(id)) {
      const job = this.#start(chunk, position, work);
      if (this.#job) await this.#settled();
      RunningJob.end(job);
      // A task that has seen a cancellation may return half-done work, so its result does not count.
      if (RunningJob.sawAbort(job) && state.isCancelled(id)) break;
      this.#finish(chunk, position, job);
      if (chunk.hasEnded) break;
    }

    this.#chunk = this.#value = this.#failure = undefined;
    state.end(id);
    if (!chunk.hasEnded) this.#sender.sendEnd(id, this.#end(chunk, now()));
  }

  #start({ id, data, steps, startedAt }: OpenChunk, position: number, work: Work): RunningJob {
    this.#tasksLeft--;
    this.#writer.reset(startedAt);
    this.#state.begin(id, position);
    const job = new RunningJob(this.#writer, data, position);
    this.#job = job;
    const failure = unpackFailureOf(data.items[position]) ?? steps?.parse(position);
    if (failure) this.onSettled(job, undefined, failure);
    else runTask(work, steps ? steps.item : data.items[position], job, this);
    return job;
  }

  #settled(): Promise<void> {
    return new Promise((resolve) => {
      this.#resume = resolve;
    });
  }

  /** Sends the outcome of the task that has just settled. */
  #finish(chunk: OpenChunk, position: number, job: RunningJob): void {
    const { data, startedAt } = chunk;
    const copyingAt = data.isProfiled && !isScalar(this.#value) ? now() : 0;
    const value = this.#failure ? undefined : this.#packValue(chunk, position, job);
    const endedAt = now();
    const ms = endedAt - startedAt;
    const isQuiet =
      !this.#failure && ms <= chunk.quietMs && position + 1 < chunk.end && RunningJob.isQuiet(job);
    if (!isQuiet) this.#checkTimeout(chunk, position, job, ms);
    this.#state.end(chunk.id);

    const extras = isQuiet
      ? undefined
      : this.#extrasOf(chunk, position, job, ms, copyingAt && endedAt - copyingAt);
    let weight = 0;
    try {
      weight = this.#send(chunk, value, ms, extras);
    } catch (error) {
      // A part that was to be transferred could not be, or cannot leave its process.
      const details = detailsOf(job, data, startedAt, ms, { kind: 'uncloneable', cause: packError(error) });
      this.#send(chunk, undefined, ms, { ...extras, counts: undefined, details });
    }
    // The next task must not be charged for a slow send, or for a wait.
    const wasSlow = data.isAwaited || this.#state.hasWaited || weight > MAX_LOGGED_BYTES;
    chunk.startedAt = wasSlow && !chunk.hasEnded ? now() : endedAt;
  }

  #extrasOf(chunk: OpenChunk, position: number, job: RunningJob, ms: number, copyMs: number): ResultExtras {
    const { data, startedAt } = chunk;
    return {
      usedIndex: RunningJob.usedIndex(job),
      counts: this.#failure ? undefined : RunningJob.counts(job),
      details: detailsOf(job, data, startedAt, ms, this.#failure && this.#packFailure(this.#failure)),
      copyMs,
      // The last result travels with the end of its chunk, so the lane is free by the time the caller sees the result.
      end: position + 1 === chunk.end ? this.#end(chunk, startedAt + ms) : undefined,
    };
  }

  /** Returns the weight of what it has sent. */
  #send(
    { id, data, steps, startedAt }: OpenChunk,
    value: unknown,
    ms: number,
    extras?: ResultExtras,
  ): number {
    const hasFailed = extras?.details?.failure !== undefined;
    const stops = hasFailed && (data.onFailure === 'stop' || steps?.endsInput === true);
    const result = {
      value: hasFailed ? undefined : value,
      output: hasFailed ? undefined : steps?.output,
      startedAt,
      ms,
    };
    const weight = this.#sender.sendResult(
      id,
      result,
      extras,
      data.isAwaited || stops || extras?.end !== undefined,
    );
    // The main thread cancels the batch when it reads this failure, and no task may start before that.
    if (stops) this.#sender.waitUntilRead();
    return weight;
  }

  #end(chunk: OpenChunk, time: number): ChunkEnd {
    chunk.hasEnded = true;
    return { ms: time - chunk.openedAt, isSpent: this.#tasksLeft === 0 || this.#state.needsReplacing() };
  }

  /** Packs the task's value, or records why it cannot be sent. */
  #packValue({ data, steps }: OpenChunk, position: number, job: RunningJob): unknown {
    try {
      if (typeof this.#value === 'object' && isGenerator(this.#value)) throw generatorError();
      const value = steps ? steps.format(position, this.#value) : this.#value;
      const transfers = data.output ? undefined : joinLists(RunningJob.transfers(job), movedWith(value));
      return isScalar(value) && !transfers ? value : pack(value, transfers);
    } catch (error) {
      this.#failure = { kind: 'uncloneable', cause: { value: error } };
      return undefined;
    }
  }

  #packFailure({ kind, cause }: Failure): Failure {
    const { value } = cause as { value: unknown };
    if (isMissingParentPort(value)) this.#writer.warn(PARENT_PORT_WARNING);
    return { kind, cause: packError(value) };
  }

  #checkTimeout(chunk: OpenChunk, position: number, job: RunningJob, ms: number): void {
    if (RunningJob.sawAbort(job) || (ms > chunk.data.timeout && this.#hasTimedOut(chunk, position, ms)))
      this.#failure = timeoutFailure(chunk.data);
  }

  /** Time spent waiting for the main thread does not count. Nor does a suspension, which only the main thread sees. */
  #hasTimedOut({ id, data }: OpenChunk, position: number, ms: number): boolean {
    if (ms - this.#state.waitedMs(id) <= data.timeout) return false;
    if (!this.#state.abortReason(id, position)) {
      this.#sender.send({ type: 'overran' });
      this.#sender.waitUntilRead();
    }
    return this.#state.abortReason(id, position) !== undefined;
  }
}

function unpackFailureOf(item: unknown): Failure | undefined {
  return item instanceof UnpackFailure ? { kind: 'uncloneable', cause: { value: item.error } } : undefined;
}

function isGenerator(value: object | null): boolean {
  return value !== null && Symbol.toStringTag in value && types.isGeneratorObject(value);
}

function generatorError(): Error {
  return new TypeError(
    'the worker returned a generator. To produce several values from one task, call `job.send` for each and pass `onMessage`',
  );
}

function joinLists(
  first: Transferable[] | undefined,
  second: Transferable[] | undefined,
): Transferable[] | undefined {
  return first && second ? [...first, ...second] : (first ?? second);
}
