import { MessagePort, type Transferable } from 'node:worker_threads';
import { abridge } from '../wire/brief.js';
import { Copier } from '../wire/copy.js';
import { packError } from '../wire/errors.js';
import type { Message, Port, TaskDetails } from '../wire/messages.js';
import { post } from '../wire/post.js';
import type { SharedTaskState } from '../wire/task-state.js';

/** Results are held until they took this many ms or take this many bytes. */
const HOLD_MS = 10;
const HOLD_BYTES = 1024 * 1024;

/** Sends a thread's messages, and gathers the results of quick tasks into one. */
export class ResultBuffer {
  /** Copies what goes into the next report. */
  copier = new Copier();
  /** The ms that it has taken, where that is measured. */
  copyMs = 0;
  readonly #port: Port;
  readonly #state: SharedTaskState;
  #from = 0;
  #values: unknown[] = [];
  #notes: TaskDetails[] | undefined;
  #indexed: number[] | undefined;
  #startedAt = 0;
  #busyMs = 0;
  #timer: NodeJS.Timeout | undefined;
  #exiting = false;

  constructor(port: Port, state: SharedTaskState) {
    this.#port = port;
    this.#state = state;
    // Only a thread that is ended from outside takes results with it.
    process.once('exit', () => {
      this.#exiting = true;
      this.flush();
    });
  }

  get full(): boolean {
    return this.#busyMs > HOLD_MS || this.copier.bytes > HOLD_BYTES;
  }

  readonly send = (message: Message, transfer?: readonly Transferable[]): void => {
    if (!this.#exiting) this.#state.awaitReader();
    // It counts before it is posted, as the lane may acknowledge it at once.
    this.#state.count(message);
    try {
      post(this.#port, this.#port instanceof MessagePort ? abridge(message) : message, transfer);
    } catch (error) {
      this.#state.acknowledge(message);
      throw error;
    }
  };

  add(value: unknown, startedAt: number, ms: number, indexed: boolean): void {
    const offset = this.#values.push(value) - 1;
    if (offset === 0) this.#startedAt = startedAt;
    this.#busyMs += ms;
    if (!indexed) return;
    this.#indexed ??= [];
    this.#indexed.push(offset);
  }

  /** Adds a note on the latest result. */
  note(note: TaskDetails): void {
    this.#notes ??= [];
    this.#notes.push({ ...note, offset: this.#values.length - 1 });
  }

  /** Has what is held sent soon, while a task is awaited. */
  flushSoon(): void {
    if (this.#values.length > 0) this.#timer ??= setTimeout(() => this.flush(), HOLD_MS);
  }

  /** Sends what is held. With `ms`, which the whole chunk took, it ends the chunk. */
  flush(ms?: number): void {
    const values = this.#values;
    if (values.length === 0 && ms === undefined) return;
    const { bytes, buffers, transfer } = this.copier;
    const startedAt = this.#startedAt;
    const busyMs = this.#busyMs;
    const report: Message & { type: 'report' } = {
      type: 'report',
      from: this.#from,
      values,
      startedAt,
      busyMs,
      bytes,
    };
    // A key costs as much to send as a small result does, so those with no value are left out.
    if (this.#notes) Object.assign(report, { notes: this.#notes });
    if (this.#indexed) Object.assign(report, { indexed: this.#indexed });
    if (this.copyMs) Object.assign(report, { copyMs: this.copyMs });
    if (buffers) report.buffers = buffers;
    if (ms !== undefined) report.ms = ms;

    this.#from = ms === undefined ? this.#from + values.length : 0;
    this.#values = [];
    this.#notes = this.#indexed = undefined;
    this.#busyMs = this.copyMs = 0;
    this.copier = new Copier();
    clearTimeout(this.#timer);
    this.#timer = undefined;
    try {
      this.send(report, transfer);
    } catch (error) {
      // Copies always cross, so this is the one result with parts that were to move.
      const failure = { kind: 'uncloneable', cause: packError(error) } as const;
      const notes = values.map((_, offset) => ({ offset, startedAt, ms: busyMs, fields: {}, failure }));
      this.send({ ...report, values: values.map(() => undefined), notes, buffers: undefined });
    }
  }
}
