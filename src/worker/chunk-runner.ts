import { now } from '../base/clock.js';
import { isScalar, movedWith, restoreBuffers } from '../wire/copy.js';
import { packError } from '../wire/errors.js';
import { type ChunkData, type Failure, indexAt } from '../wire/messages.js';
import type { SharedTaskState } from '../wire/task-state.js';
import type { SharedProgressWriter } from './progress-writer.js';
import type { ResultBuffer } from './result-buffer.js';
import { detailsOf, runTask, type TaskRunner, timeoutFailure } from './run-task.js';
import { RunningJob, type Work } from './running-job.js';

/** The failure of an attempt that will be retried. Nobody reads its cause, which would cost more than a quick task. */
const TO_RETRY: Failure = { kind: 'threw', cause: { value: undefined } };

/** Runs chunks in a thread or a process: claims one task at a time, runs it, and sends its result. */
export class ChunkRunner implements TaskRunner {
  readonly #state: SharedTaskState;
  readonly #writer: SharedProgressWriter;
  readonly #results: ResultBuffer;
  /** How many more tasks this worker may run. */
  #tasksLeft: number;
  #data: ChunkData | undefined;
  /** The job of the task that has not settled yet. */
  #job: RunningJob | undefined;
  /** The outcome of the task that has just settled. */
  #value: unknown;
  #failure: Failure | undefined;
  /** Continues the loop, while it waits for an asynchronous task. */
  #resume: (() => void) | undefined;

  constructor(state: SharedTaskState, writer: SharedProgressWriter, results: ResultBuffer, maxItems: number) {
    this.#state = state;
    this.#writer = writer;
    this.#results = results;
    this.#tasksLeft = maxItems;
  }

  /** Input index of the running task. */
  get index(): number | undefined {
    return this.#data && indexAt(this.#data, this.#state.position(this.#writer.chunkId));
  }

  /** Fires the running job's signal if the job has been aborted. */
  wake(): void {
    if (this.#job) RunningJob.wake(this.#job);
  }

  onSettled(_job: RunningJob, value: unknown, failure: Failure | undefined): void {
    this.#job = undefined;
    this.#value = value;
    this.#failure = failure;
    this.#resume?.();
    this.#resume = undefined;
  }

  async run(chunkId: number, data: ChunkData, work: Work): Promise<void> {
    const state = this.#state;
    const writer = this.#writer;
    const results = this.#results;
    if (this.#tasksLeft === 0 || !state.open(chunkId)) return;
    const { items, timeout, once, onFailure, timed } = data;
    const openedAt = now();
    const end = Math.min(items.length, this.#tasksLeft);
    let startedAt = openedAt;
    let stopping = false;
    writer.chunkId = chunkId;
    this.#data = data;
    restoreBuffers(data.buffers);

    for (let position = 0; position < end && !state.isCancelled(chunkId); position = state.claim(chunkId)) {
      writer.reset(startedAt);
      state.begin(chunkId, position);
      const job = new RunningJob(writer, data, position);
      this.#job = job;
      runTask(work, items[position], job, this);
      if (this.#job) {
        results.flushSoon();
        await new Promise<void>((resolve) => {
          this.#resume = resolve;
        });
      }
      RunningJob.end(job);
      const sawAbort = RunningJob.sawAbort(job);
      // A task that has seen a cancellation may return half-done work, so its result does not count.
      if (sawAbort && state.isCancelled(chunkId)) break;

      let value = this.#value;
      let failure = this.#failure;
      let moved = RunningJob.transfers(job);
      if (!failure) {
        try {
          if (!isScalar(value)) moved = joinMoved(moved, movedWith(value));
          // A result with transferred parts goes in a message of its own, so that it fails alone if they cannot go.
          if (moved) results.flush();
          const copyingAt = timed && !isScalar(value) ? now() : 0;
          value = results.copier.copy(value, moved);
          if (copyingAt) results.copyMs += now() - copyingAt;
        } catch (error) {
          failure = { kind: 'uncloneable', cause: { value: error } };
        }
      }

      const ms = now() - startedAt;
      if (sawAbort || (ms > timeout && this.#timedOut(chunkId, position))) failure = timeoutFailure(data);
      failure &&= this.#pack(failure, data);
      state.end(chunkId);
      results.add(failure ? undefined : value, startedAt, ms, RunningJob.usedIndex(job));
      const details = detailsOf(job, data, startedAt, ms, failure);
      if (details) results.note(details);
      startedAt += ms;

      stopping = failure !== undefined && onFailure === 'stop';
      // The last results go in the message that ends the chunk.
      if (position + 1 === end) break;
      // A task that overran may have waited for the main thread, which must not count for the next.
      if (once || moved || stopping || results.full || ms > timeout) {
        results.flush();
        if (stopping) state.awaitReader(0);
        startedAt = now();
      }
    }

    this.#data = this.#value = this.#failure = undefined;
    this.#tasksLeft -= state.position(chunkId) + 1;
    state.end(chunkId);
    results.flush(now() - openedAt);
    if (stopping) state.awaitReader(0);
  }

  #pack({ kind, cause }: Failure, { onFailure }: ChunkData): Failure {
    if (kind === 'threw' && onFailure === 'retry') return TO_RETRY;
    return { kind, cause: packError((cause as { value: unknown }).value, this.#results.copier) };
  }

  /** Asks the main thread, which alone knows how long the process was suspended. That time does not count. */
  #timedOut(chunkId: number, position: number): boolean {
    if (!this.#state.abortOf(chunkId, position)) {
      this.#results.send({ type: 'overran' });
      this.#state.awaitReader(0);
    }
    return this.#state.abortOf(chunkId, position) !== undefined;
  }
}

function joinMoved<Part>(first: Part[] | undefined, second: Part[] | undefined): Part[] | undefined {
  return first && second ? [...first, ...second] : (first ?? second);
}
