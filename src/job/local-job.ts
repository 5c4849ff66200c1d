import { format } from 'node:util';
import { now } from '../base/clock.js';
import { toText } from '../text/describe.js';
import { assignFields, toNumber, toStatus, toUnit } from './fields.js';
import { parseMessage } from './message.js';
import { estimateEta, perSecond, Rate } from './rate.js';
import type { Job, JobFields, JobState, JobStatus } from './types.js';

export interface JobOwner {
  /** Called on the first change after each `observe`, so an owner never has to scan its idle jobs. */
  changed(): void;
  log(text: string): void;
}

let completions = 0;

/** The state of a job on this thread. */
export class LocalJob implements Job {
  /** Orders completed jobs, even those that the clock cannot tell apart. */
  turn = 0;
  readonly #owner: JobOwner;
  readonly #fields: JobFields = {
    prefix: '',
    summary: '',
    status: 'normal',
    target: undefined,
    value: 0,
    unit: 'items',
  };
  #rate = new Rate();
  #skipped = 0;
  #startedAt = now();
  #changedAt = this.#startedAt;
  #completedAt: number | undefined;
  // A new job counts as changed, and its owner knows that.
  #dirty = true;

  constructor(owner: JobOwner) {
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

  get completed(): boolean {
    return this.#completedAt !== undefined;
  }

  get changedAt(): number {
    return this.#completedAt ?? this.#changedAt;
  }

  update(fields: Partial<JobFields>): void {
    assignFields(this, fields);
  }

  tick(amount = 1): void {
    const value = this.#fields.value + (toNumber(amount) ?? 0);
    if (this.completed || !Number.isFinite(value)) return;
    this.#fields.value = value;
    this.#touch();
  }

  completeProgress(): void {
    this.value = this.target ?? this.value;
  }

  write(message: string): void {
    this.update(parseMessage(toText(message)));
  }

  log(...args: unknown[]): void {
    this.#owner.log(format(...args));
  }

  complete(status: JobStatus = this.status): void {
    if (this.completed) return;
    this.status = status;
    this.#completedAt = now();
    this.turn = ++completions;
    this.#touch();
  }

  /** Makes this the job of other work, which began at `startedAt`. */
  restart(startedAt: number): void {
    this.#startedAt = startedAt;
    this.#rate = new Rate();
    this.#touch();
  }

  /** Leaves `amount` of the value out of the rate, as work that was done elsewhere. */
  discount(amount: number): void {
    this.#skipped += amount;
    this.#rate.skip(amount);
  }

  /** Takes the changes so far as having happened at `time`. */
  observe(time: number): void {
    this.#dirty = false;
    this.#changedAt = time;
    this.#rate.observe(this.value, time);
  }

  state(time: number, dimAfter: number): JobState {
    const { value, target, completed } = this;
    const elapsedMs = Math.max(0, (this.#completedAt ?? time) - this.#startedAt);
    const rate = completed ? perSecond(value - this.#skipped, elapsedMs) : this.#rate.at(time);
    return {
      ...this.#fields,
      complete: completed,
      active: time - this.changedAt < dimAfter,
      elapsedMs,
      rate,
      etaMs: completed ? undefined : estimateEta(value, target, rate),
    };
  }

  #set<Name extends keyof JobFields>(name: Name, value: JobFields[Name]): void {
    if (this.completed || this.#fields[name] === value) return;
    this.#fields[name] = value;
    this.#touch();
  }

  #touch(): void {
    if (this.#dirty) return;
    this.#dirty = true;
    this.#owner.changed();
  }
}
