import { format } from 'node:util';
import type { Transferable } from 'node:worker_threads';
import { anObject, check, checkOptions } from '../base/check.js';
import {
  assignFields,
  FIELD_RULES,
  STATUSES,
  toNumber,
  toStatus,
  toText,
  toUnit,
  UNITS,
} from '../job/fields.js';
import { ARROW, parseMessage } from '../job/message.js';
import type { Job, JobFields, JobStatus, TaskJob } from '../job/types.js';
import { timeoutError } from '../wire/errors.js';
import {
  CHILD,
  MESSAGE_BOX,
  NUMBERS,
  PREFIX_BOX,
  readNumbers,
  STARTED_AT,
  STATUS,
  SUMMARY_BOX,
  TARGET,
  UNIT,
  VALUE,
} from '../wire/gauge.js';
import { type ChunkData, defaultLabel, indexAt, labelAt } from '../wire/messages.js';
import { LiveAbort } from './live-abort.js';
import type { Outlet } from './outlet.js';

export type Work = (item: unknown, job: TaskJob) => unknown;

/** The row of a task's child, at one moment. */
export interface ChildState {
  /** No other child of the lane has it. */
  readonly id: number;
  readonly startedAt: number;
  readonly fields: Partial<JobFields>;
}

/** Where the numbers of ended jobs go, so that `tick` needs no check. */
const NOWHERE = new Float64Array(new SharedArrayBuffer(NUMBERS * 8));

/** This status and those after it are worth a note. */
const WARNING = STATUSES.indexOf('warning');

/** What few tasks ask for, kept apart so that the others do not pay for it. */
interface Extras {
  abort?: LiveAbort;
  moved?: Transferable[];
  children?: Set<RunningJob>;
}

/**
 * The job of one task. One is made for every task, so making it does next to nothing.
 * What its engine needs of it is static, and so out of the worker's sight.
 */
export class RunningJob implements TaskJob {
  readonly #outlet: Outlet;
  readonly #data: ChunkData;
  readonly #position: number;
  #numbers: Float64Array;
  /** The gauge only mirrors it: adding to an integer field is three times as fast as adding to a shared float. */
  #value = 0;
  #prefix: string | undefined;
  #summary = '';
  /** A `"prefix->summary"` that is newer than the two fields above. */
  #message: string | undefined;
  #indexed = false;
  #extras: Extras | undefined;

  constructor(outlet: Outlet, data: ChunkData, position: number) {
    this.#outlet = outlet;
    this.#data = data;
    this.#position = position;
    this.#numbers = outlet.numbers;
  }

  /** Cuts the job and its children off from their gauges, which pass to others. */
  static end(job: RunningJob): void {
    job.#numbers = NOWHERE;
    if (job.#extras?.children) for (const child of job.#extras.children) (child as ChildJob).complete();
  }

  /** Fires the job's signal if it is aborted and has asked for one. */
  static wake(job: RunningJob): void {
    if (job.#extras?.abort) job.#noticeAbort();
  }

  static sawAbort(job: RunningJob): boolean {
    return job.#extras?.abort?.fired === true;
  }

  /** Whether its result may depend on its place in the input. */
  static readIndex(job: RunningJob): boolean {
    return job.#indexed;
  }

  static moved(job: RunningJob): Transferable[] | undefined {
    return job.#extras?.moved;
  }

  static hasWarned(job: RunningJob): boolean {
    return job.#outlet.numbers[STATUS] >= WARNING;
  }

  /** Its fields, until the next task starts. `prefix` is left out unless it has set one. */
  static fields(job: RunningJob): Partial<JobFields> {
    job.#splitMessage();
    const fields: Partial<JobFields> = readNumbers(job.#outlet.numbers);
    fields.summary = job.#summary;
    if (job.#prefix !== undefined) fields.prefix = job.#prefix;
    return fields;
  }

  static children(job: RunningJob): ChildState[] {
    return [...(job.#extras?.children ?? [])].map((child) => ({
      id: child.#numbers[CHILD],
      startedAt: child.#numbers[STARTED_AT],
      fields: RunningJob.fields(child),
    }));
  }

  get index(): number {
    this.#indexed = true;
    return indexAt(this.#data, this.#position);
  }

  get attempt(): number {
    return this.#data.attempt;
  }

  get aborted(): boolean {
    return this.#noticeAbort();
  }

  /** Reading it never fires it, or a listener that is added in the same statement would come too late. */
  get signal(): AbortSignal {
    if (!this.#extras?.abort && this.#outlet.abortOf(this.#position))
      queueMicrotask(() => this.#noticeAbort());
    return this.#abort.signal;
  }

  get prefix(): string {
    this.#splitMessage();
    if (this.#prefix !== undefined) return this.#prefix;
    const label = labelAt(this.#data, this.#position);
    // Only an item that is its own label has one that cannot come from its index.
    this.#indexed ||= label !== defaultLabel(this.#data.items[this.#position], -1);
    return label;
  }
  set prefix(prefix: string) {
    if (this.#ended) return;
    this.#splitMessage();
    this.#prefix = toText(prefix);
    this.#outlet.publish(PREFIX_BOX, this.#prefix);
  }

  get summary(): string {
    this.#splitMessage();
    return this.#summary;
  }
  set summary(summary: string) {
    if (this.#ended) return;
    this.#splitMessage();
    this.#summary = toText(summary);
    this.#outlet.publish(SUMMARY_BOX, this.#summary);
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
    this.#outlet.reported?.();
  }

  get unit(): JobFields['unit'] {
    return UNITS[this.#numbers[UNIT]];
  }
  set unit(unit: JobFields['unit']) {
    this.#numbers[UNIT] = UNITS.indexOf(toUnit(unit));
  }

  update(fields: Partial<JobFields>): void {
    assignFields(this, fields);
  }

  tick(amount = 1): void {
    this.#value += Number.isFinite(amount) ? amount : (toNumber(amount) ?? 0);
    this.#numbers[VALUE] = this.#value;
    this.#outlet.reported?.();
  }

  completeProgress(): void {
    this.value = this.target ?? this.value;
  }

  write(message: string): void {
    const text = toText(message);
    if (this.#outlet.writeLine(text)) return;
    if (!text.includes(ARROW)) this.summary = parseMessage(text).summary;
    else if (!this.#ended) {
      this.#message = text;
      this.#outlet.publish(MESSAGE_BOX, text);
    }
  }

  log(...args: unknown[]): void {
    this.#outlet.say({ type: 'log', text: format(...args), index: indexAt(this.#data, this.#position) });
  }

  transfer(...buffers: Transferable[]): void {
    for (const buffer of buffers) check('buffers', buffer, anObject);
    this.#extras ??= {};
    this.#extras.moved ??= [];
    this.#extras.moved.push(...buffers);
  }

  child(init: Partial<JobFields> = {}): Job {
    checkOptions(init, FIELD_RULES);
    this.#extras ??= {};
    this.#extras.children ??= new Set();
    const child = new ChildJob(this.#outlet.openChild(), this.#data, this, this.#extras.children);
    child.#prefix = '';
    child.update(init);
    if (this.#ended) child.complete();
    return child;
  }

  get #abort(): LiveAbort {
    this.#extras ??= {};
    this.#extras.abort ??= new LiveAbort(() => this.#noticeAbort());
    return this.#extras.abort;
  }

  get #ended(): boolean {
    return this.#numbers === NOWHERE;
  }

  #splitMessage(): void {
    if (this.#message === undefined) return;
    ({ prefix: this.#prefix, summary: this.#summary } = parseMessage(this.#message));
    this.#message = undefined;
  }

  #noticeAbort(): boolean {
    const abort = this.#ended ? undefined : this.#outlet.abortOf(this.#position);
    if (!abort) return RunningJob.sawAbort(this);
    if (!RunningJob.sawAbort(this))
      this.#abort.fire(abort === 'timeout' ? timeoutError(this.#data.timeout) : undefined);
    return true;
  }
}

/** A row below a task's. It goes when it completes, or when its task does. */
class ChildJob extends RunningJob implements Job {
  readonly #numbers: Float64Array;
  readonly #parent: RunningJob;
  readonly #siblings: Set<RunningJob>;

  constructor(outlet: Outlet, data: ChunkData, parent: RunningJob, siblings: Set<RunningJob>) {
    super(outlet, data, 0);
    this.#numbers = outlet.numbers;
    this.#parent = parent;
    this.#siblings = siblings.add(this);
  }

  override child(init?: Partial<JobFields>): Job {
    return this.#parent.child(init);
  }

  override log(...args: unknown[]): void {
    this.#parent.log(...args);
  }

  complete(status?: JobStatus): void {
    if (status !== undefined) this.status = status;
    if (!this.#siblings.delete(this)) return;
    RunningJob.end(this);
    this.#numbers[CHILD] = 0;
  }
}
