import { format } from 'node:util';
import type { Transferable } from 'node:worker_threads';
import { anObject, check, checkOptions } from '../base/check.js';
import { addCount, type Counts } from '../display/job/counters.js';
import {
  assignFields,
  FIELD_RULES,
  STATUSES,
  toNumber,
  toStatus,
  toText,
  toUnit,
  UNITS,
} from '../display/job/fields.js';
import { ARROW, parseMessage } from '../display/job/message.js';
import type { Job, JobFields, JobStatus, WorkerJob } from '../display/job/types.js';
import { timeoutError } from '../wire/errors.js';
import { type ChunkData, defaultLabel, indexAt, labelAt } from '../wire/messages.js';
import {
  CHILD,
  COUNTERS_BOX,
  COUNTS,
  LIVE_COUNTS,
  MESSAGE_BOX,
  NUMBERS,
  PREFIX_BOX,
  readNumbers,
  STARTED_AT,
  STATUS,
  SUMMARY_BOX,
  TARGET,
  UNIT,
  UNIT_NAME_BOX,
  VALUE,
} from '../wire/progress.js';
import { LiveAbortController } from './live-signal.js';
import type { ProgressWriter } from './progress-writer.js';

/** The state of a task's child job at one moment. */
export interface ChildState {
  /** Unique within the lane. */
  readonly id: number;
  readonly startedAt: number;
  readonly fields: Partial<JobFields>;
}

/** An ended job writes its numbers here, so that `tick` needs no check. */
const DISCARDED = new Float64Array(new SharedArrayBuffer(NUMBERS * 8));

/** A task that ends with this status, or a later one, is reported in detail. */
const WARNING = STATUSES.indexOf('warning');

const PAYLOAD_WARNING =
  "a task's `job.payload` is not shown or passed on. To pass data to the caller, use `job.send` and `onMessage`";
const NO_LISTENER_WARNING =
  'messages from `job.send` are discarded, because the caller has no `onMessage` option';
const LATE_MESSAGE_WARNING =
  'a message was discarded, because `job.send` was called after its task had ended. Await the work that sends it';
const LATE_COUNT_WARNING =
  'a count was discarded, because `job.count` was called after its task had ended. Await the work that counts';

/** State that few tasks use. It is kept apart so that the others do not pay for it. */
interface RareState {
  abort?: LiveAbortController;
  /** The thread's idle time when the task began to await. */
  idleMs?: number;
  transfers?: Transferable[];
  children?: Set<RunningJob>;
  payload?: Record<string, unknown>;
  unitName?: string;
}

/**
 * The job of one task. Every task gets a new one, so the constructor does almost nothing.
 * The methods for the engine are static, which keeps them off the object that the worker function sees.
 */
export class RunningJob implements WorkerJob {
  readonly #writer: ProgressWriter;
  readonly #data: ChunkData;
  readonly #position: number;
  #numbers: Float64Array;
  /** `#numbers` only mirrors this: adding to an integer field is three times as fast as adding to a shared float. */
  #value = 0;
  #prefix: string | undefined;
  #summary = '';
  /** A `"prefix->summary"` that is newer than the two fields above. */
  #message: string | undefined;
  #usedIndex = false;
  #counts: [string, number][] | undefined;
  #rare: RareState | undefined;

  constructor(writer: ProgressWriter, data: ChunkData, position: number) {
    this.#writer = writer;
    this.#data = data;
    this.#position = position;
    this.#numbers = writer.numbers;
  }

  /** Detaches the job and its children from their shared progress, which the next jobs reuse. */
  static end(job: RunningJob): void {
    job.#numbers = DISCARDED;
    if (job.#rare?.children) for (const child of job.#rare.children) (child as ChildJob).complete();
  }

  /** Fires the job's signal, if the job has one and has been aborted. */
  static wake(job: RunningJob): void {
    if (job.#rare?.abort) job.#checkAbort();
  }

  static sawAbort(job: RunningJob): boolean {
    return job.#rare?.abort?.fired === true;
  }

  /** Whether the task has read its index, so that its result may depend on its place in the input. */
  static usedIndex(job: RunningJob): boolean {
    return job.#usedIndex;
  }

  /** The task's index, without noting that it was read. */
  static index(job: RunningJob): number {
    return indexAt(job.#data, job.#position);
  }

  /** Called when the worker function has returned a promise. */
  static beginAwaiting(job: RunningJob): void {
    if (!job.#data.isProfiled) return;
    job.#rare ??= {};
    job.#rare.idleMs = performance.nodeTiming?.idleTime;
  }

  static awaitedMs(job: RunningJob): number {
    return job.#rare?.idleMs === undefined ? 0 : performance.nodeTiming.idleTime - job.#rare.idleMs;
  }

  static counts(job: RunningJob): Counts | undefined {
    return job.#counts;
  }

  static transfers(job: RunningJob): Transferable[] | undefined {
    return job.#rare?.transfers;
  }

  /** Whether the job has nothing to add to its task's result. */
  static isQuiet(job: RunningJob): boolean {
    return !job.#rare && !job.#counts && !job.#usedIndex && !RunningJob.hasWarned(job);
  }

  static hasWarned(job: RunningJob): boolean {
    return job.#writer.numbers[STATUS] >= WARNING;
  }

  /** The job's fields, valid until the next task starts. `prefix` is left out unless the job has set one. */
  static fields(job: RunningJob): Partial<JobFields> {
    job.#splitMessage();
    const fields: Partial<JobFields> = readNumbers(job.#writer.numbers);
    fields.summary = job.#summary;
    if (job.#prefix !== undefined) fields.prefix = job.#prefix;
    if (job.unitName !== undefined) fields.unitName = job.unitName;
    return fields;
  }

  static children(job: RunningJob): ChildState[] {
    return [...(job.#rare?.children ?? [])].map((child) => ({
      id: child.#numbers[CHILD],
      startedAt: child.#numbers[STARTED_AT],
      fields: RunningJob.fields(child),
    }));
  }

  get index(): number {
    this.#usedIndex = true;
    return indexAt(this.#data, this.#position);
  }

  get attempt(): number {
    return this.#data.attempt;
  }

  get lane(): number {
    return this.#writer.lane;
  }
  /** A program may keep a value of its own under this name. */
  set lane(value: number) {
    Object.defineProperty(this, 'lane', { value, writable: true, enumerable: true, configurable: true });
  }

  get aborted(): boolean {
    return this.#checkAbort();
  }

  /** Getting the signal never fires it at once: a listener added in the same statement would miss the event. */
  get signal(): AbortSignal {
    if (!this.#rare?.abort && this.#writer.abortReason(this.#position))
      queueMicrotask(() => this.#checkAbort());
    return this.#abort.signal;
  }

  get prefix(): string {
    this.#splitMessage();
    if (this.#prefix !== undefined) return this.#prefix;
    const label = labelAt(this.#data, this.#position);
    // A label may come from the index, unless the item is its own label.
    this.#usedIndex ||= label !== defaultLabel(this.#data.items[this.#position], -1);
    return label;
  }
  set prefix(prefix: string) {
    if (this.#ended) return;
    this.#splitMessage();
    this.#prefix = toText(prefix);
    this.#writer.setText(PREFIX_BOX, this.#prefix);
  }

  get summary(): string {
    this.#splitMessage();
    return this.#summary;
  }
  set summary(summary: string) {
    if (this.#ended) return;
    this.#splitMessage();
    this.#summary = toText(summary);
    this.#writer.setText(SUMMARY_BOX, this.#summary);
  }

  get status(): JobStatus {
    return STATUSES[this.#numbers[STATUS]];
  }
  set status(status: JobStatus) {
    this.#numbers[STATUS] = STATUSES.indexOf(toStatus(status));
  }

  get target(): number | undefined {
    return readNumbers(this.#numbers).target;
  }
  set target(target: number | undefined) {
    this.#numbers[TARGET] = toNumber(target) ?? Number.NaN;
  }

  get value(): number {
    return this.#value;
  }
  set value(value: number) {
    this.#value = toNumber(value) ?? this.#value;
    this.#numbers[VALUE] = this.#value;
    this.#writer.onProgress?.();
  }

  get unit(): JobFields['unit'] {
    return UNITS[this.#numbers[UNIT]];
  }
  set unit(unit: JobFields['unit']) {
    this.#numbers[UNIT] = UNITS.indexOf(toUnit(unit));
  }

  get unitName(): string | undefined {
    return this.#rare?.unitName;
  }
  set unitName(unitName: string | undefined) {
    if (this.#ended) return;
    this.#rare ??= {};
    this.#rare.unitName = toText(unitName);
    this.#writer.setText(UNIT_NAME_BOX, this.#rare.unitName);
  }

  get payload(): Record<string, unknown> {
    this.#writer.warn(PAYLOAD_WARNING);
    this.#rare ??= {};
    this.#rare.payload ??= {};
    return this.#rare.payload;
  }
  set payload(payload: Record<string, unknown>) {
    this.#writer.warn(PAYLOAD_WARNING);
    this.#rare ??= {};
    this.#rare.payload = payload;
  }

  update(fields: Partial<JobFields>): void {
    assignFields(this, fields);
    if (fields.payload !== undefined) this.payload = { ...this.payload, ...fields.payload };
  }

  tick(amount = 1): void {
    this.#value += Number.isFinite(amount) ? amount : (toNumber(amount) ?? 0);
    this.#numbers[VALUE] = this.#value;
    this.#writer.onProgress?.();
  }

  count(name: string, amount = 1): void {
    if (this.#ended) return void this.#writer.warn(LATE_COUNT_WARNING);
    this.#counts ??= [];
    const counts = this.#counts;
    const known = counts.length;
    const at = addCount(counts, name, amount);
    if (at >= LIVE_COUNTS) return;
    this.#numbers[COUNTS + at] = counts[at][1];
    if (at === known) this.#showCounters(counts);
    this.#writer.onProgress?.();
  }

  completeProgress(): void {
    this.value = this.target ?? this.value;
  }

  write(message: string): void {
    const text = toText(message);
    if (this.#writer.writeLine(text)) return;
    if (!text.includes(ARROW)) this.summary = parseMessage(text).summary;
    else if (!this.#ended) {
      this.#message = text;
      this.#writer.setText(MESSAGE_BOX, text);
    }
  }

  log(...args: unknown[]): void {
    this.#writer.print({ type: 'log', text: format(...args), index: indexAt(this.#data, this.#position) });
  }

  send(message: unknown): void {
    if (!this.#data.wantsMessages) this.#writer.warn(NO_LISTENER_WARNING);
    else if (this.#ended) this.#writer.warn(LATE_MESSAGE_WARNING);
    else this.#writer.send(this.#position, message);
  }

  transfer(...buffers: Transferable[]): void {
    for (const buffer of buffers) check('buffers', buffer, anObject);
    this.#rare ??= {};
    this.#rare.transfers ??= [];
    this.#rare.transfers.push(...buffers);
  }

  child(init: Partial<JobFields> = {}): Job {
    checkOptions(init, FIELD_RULES);
    this.#rare ??= {};
    this.#rare.children ??= new Set();
    const child = new ChildJob(this.#writer.openChild(), this.#data, this, this.#rare.children);
    child.#prefix = '';
    child.update(init);
    if (this.#ended) child.complete();
    return child;
  }

  get #abort(): LiveAbortController {
    this.#rare ??= {};
    this.#rare.abort ??= new LiveAbortController(() => this.#checkAbort());
    return this.#rare.abort;
  }

  get #ended(): boolean {
    return this.#numbers === DISCARDED;
  }

  #showCounters(counts: Counts): void {
    let names = '';
    for (const [name] of counts) names += `${name}\0`;
    this.#writer.setText(COUNTERS_BOX, names);
  }

  #splitMessage(): void {
    if (this.#message === undefined) return;
    ({ prefix: this.#prefix, summary: this.#summary } = parseMessage(this.#message));
    this.#message = undefined;
  }

  #checkAbort(): boolean {
    const abort = this.#ended ? undefined : this.#writer.abortReason(this.#position);
    if (!abort) return RunningJob.sawAbort(this);
    if (!RunningJob.sawAbort(this))
      this.#abort.fire(abort === 'timeout' ? timeoutError(this.#data.timeout) : undefined);
    return true;
  }
}

/** A row below a task's row. It is removed when it completes, or when its task does. */
class ChildJob extends RunningJob implements Job {
  readonly #numbers: Float64Array;
  readonly #parent: RunningJob;
  readonly #siblings: Set<RunningJob>;

  constructor(writer: ProgressWriter, data: ChunkData, parent: RunningJob, siblings: Set<RunningJob>) {
    super(writer, data, 0);
    this.#numbers = writer.numbers;
    this.#parent = parent;
    this.#siblings = siblings.add(this);
  }

  override child(init?: Partial<JobFields>): Job {
    return this.#parent.child(init);
  }

  override log(...args: unknown[]): void {
    this.#parent.log(...args);
  }

  override count(name: string, amount?: number): void {
    this.#parent.count(name, amount);
  }

  override send(message: unknown): void {
    this.#parent.send(message);
  }

  complete(status?: JobStatus): void {
    if (status !== undefined) this.status = status;
    if (!this.#siblings.delete(this)) return;
    RunningJob.end(this);
    this.#numbers[CHILD] = 0;
  }
}
