import { format } from 'node:util';
import { anObject, check, checkOptions } from '../../base/check.js';
import { now } from '../../base/clock.js';
import { toText } from '../text/describe.js';
import { assignFields, FIELD_RULES, fractionOf, toNumber, toStatus, toUnit } from './fields.js';
import { parseMessage } from './message.js';
import { type Forecast, perSecond, Rate } from './rate.js';
import type { Job, JobFields, JobOptions, JobState, JobStatus } from './types.js';

/** Hears of what happens to a job. A job whose owner has none of these only keeps state. */
export interface JobOwner {
  /** Called on the first change after each `observe`, so an owner never has to scan its idle jobs. */
  changed?(): void;
  /** Called at the end of every update, when the fields are consistent. */
  reported?(): void;
  /** Called after `reported`, if the job is new, has completed, or has another prefix or summary. */
  retitled?(): void;
  completed?(): void;
  addChild?(clearOnComplete: boolean | undefined): LocalJob;
  log?(text: string): void;
}

/** A job's progress, for when its value and target do not tell enough. */
export type Estimate = Pick<JobState, 'fraction'> & Forecast;

/** The state of a job on this thread. */
export class LocalJob implements Job {
  readonly id: number;
  readonly #owner: JobOwner;
  readonly #fields: JobFields = {
    prefix: '',
    summary: '',
    status: 'normal',
    target: undefined,
    value: 0,
    unit: 'items',
  };
  #payload: Record<string, unknown> = {};
  #rate = new Rate();
  #observedValue = -Infinity;
  #estimate: Estimate | undefined;
  #skipped = 0;
  #startedAt = now();
  #changedAt = this.#startedAt;
  #completedAt: number | undefined;
  // The owner treats a new job as changed, so it needs no `changed` call.
  #dirty = true;
  #updating = false;
  #hasNewText = true;

  constructor(id: number, owner: JobOwner = {}) {
    this.id = id;
    this.#owner = owner;
  }

  get prefix(): string {
    return this.#fields.prefix;
  }
  set prefix(prefix: string) {
    this.#set('prefix', toText(prefix));
  }

  get summary(): string {
    return this.#fields.summary;
  }
  set summary(summary: string) {
    this.#set('summary', toText(summary));
  }

  get status(): JobStatus {
    return this.#fields.status;
  }
  set status(status: JobStatus) {
    this.#set('status', toStatus(status));
  }

  get target(): number | undefined {
    return this.#fields.target;
  }
  set target(target: number | undefined) {
    this.#set('target', toNumber(target));
  }

  get value(): number {
    return this.#fields.value;
  }
  set value(value: number) {
    this.#set('value', toNumber(value) ?? this.value);
  }

  get unit(): JobFields['unit'] {
    return this.#fields.unit;
  }
  set unit(unit: JobFields['unit']) {
    this.#set('unit', toUnit(unit));
  }

  get unitName(): string | undefined {
    return this.#fields.unitName;
  }
  set unitName(unitName: string | undefined) {
    this.#set('unitName', toText(unitName) || undefined);
  }

  get payload(): Record<string, unknown> {
    return this.#payload;
  }
  set payload(payload: Record<string, unknown>) {
    check('payload', payload, anObject);
    if (this.completed) return;
    this.#payload = { ...payload };
    this.markChanged();
    this.#report();
  }

  get completed(): boolean {
    return this.#completedAt !== undefined;
  }

  /** How full the bar is. */
  get fraction(): number | undefined {
    return this.#estimate?.fraction ?? fractionOf(this.value, this.target);
  }

  get startedAt(): number {
    return this.#startedAt;
  }

  /** Whether the job has changed since the last `observe`. */
  get isDirty(): boolean {
    return this.#dirty;
  }
  get changedAt(): number {
    return this.#completedAt ?? this.#changedAt;
  }

  update(fields: Partial<JobFields>): void {
    this.#assign(fields);
    this.#report();
  }

  tick(amount = 1): void {
    const value = this.#fields.value + (toNumber(amount) ?? 0);
    if (this.completed || !Number.isFinite(value)) return;
    this.#fields.value = value;
    this.markChanged();
    this.#owner.reported?.();
  }

  completeProgress(): void {
    this.value = this.target ?? this.value;
  }

  write(message: string): void {
    this.update(parseMessage(toText(message)));
  }

  log(...args: unknown[]): void {
    this.#owner.log?.(format(...args));
  }

  child(init: JobOptions = {}): Job {
    checkOptions(init, FIELD_RULES);
    // A completed job ignores all updates, so it can stand in for a child that is added too late.
    if (this.completed || !this.#owner.addChild) return this;
    return this.#owner.addChild(init.clearOnComplete).begin(init);
  }

  complete(status: JobStatus = this.status): void {
    if (this.completed) return;
    this.#fields.status = toStatus(status);
    this.#completedAt = now();
    this.#hasNewText = true;
    this.#owner.completed?.();
    this.#report();
  }

  /** Sets the initial fields. The initial value does not count towards the rate. */
  begin(init: JobOptions): this {
    this.#assign(init);
    this.discount(this.value);
    this.#report();
    return this;
  }

  /** Reuses this job for other work, which began at `startedAt`. */
  restart(startedAt: number): void {
    this.#startedAt = startedAt;
    this.#rate = new Rate();
    this.markChanged();
  }

  /** Excludes `amount` of the value from the final rate, because that work was done earlier. */
  discount(amount: number): void {
    this.#skipped += amount;
  }

  /** Takes the bar, the rate and the ETA from `estimate` instead of from the value. */
  follow(estimate: Estimate): void {
    if (estimate.fraction !== this.#estimate?.fraction) this.markChanged();
    this.#estimate = estimate;
  }

  markChanged(): void {
    if (this.#dirty) return;
    this.#dirty = true;
    this.#owner.changed?.();
  }

  /** Records `time` as the time of the changes since the last call. */
  observe(time: number): void {
    this.#dirty = false;
    this.#changedAt = time;
    // A value that goes back begins another pass, which may have another speed.
    if (this.value < this.#observedValue) this.#rate = new Rate();
    this.#observedValue = this.value;
    this.#rate.observe(this.value, time);
  }

  state(time: number, dimAfter: number): JobState {
    const { value, target, completed } = this;
    const elapsedMs = Math.max(0, (this.#completedAt ?? time) - this.#startedAt);
    const { rate, etaMs } = completed
      ? { rate: perSecond(value - this.#skipped, elapsedMs), etaMs: undefined }
      : (this.#estimate ?? this.#rate.forecast(target === undefined ? undefined : target - value, time));
    return {
      id: this.id,
      ...this.#fields,
      payload: { ...this.#payload },
      fraction: this.fraction,
      complete: completed,
      active: time - this.changedAt < dimAfter,
      elapsedMs,
      rate,
      etaMs,
    };
  }

  #assign(fields: Partial<JobFields>): void {
    this.#updating = true;
    try {
      assignFields(this, fields);
      if (fields.payload === undefined) return;
      check('payload', fields.payload, anObject);
      this.payload = { ...this.#payload, ...fields.payload };
    } finally {
      this.#updating = false;
    }
  }

  #set<Name extends keyof JobFields>(name: Name, value: JobFields[Name]): void {
    if (this.completed) return;
    if (this.#fields[name] !== value) {
      this.#fields[name] = value;
      if (name === 'prefix' || name === 'summary') this.#hasNewText = true;
      this.markChanged();
    }
    this.#report();
  }

  #report(): void {
    if (this.#updating) return;
    this.#owner.reported?.();
    if (!this.#hasNewText) return;
    this.#hasNewText = false;
    this.#owner.retitled?.();
  }
}
