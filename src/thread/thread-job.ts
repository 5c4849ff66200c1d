import { format } from 'node:util';
import { assignFields, STATUSES, toNumber, toStatus, toText, toUnit, UNITS } from '../job/fields.js';
import { ARROW, parseMessage } from '../job/message.js';
import type { JobFields, JobStatus, TaskJob } from '../job/types.js';
import { timeoutError } from '../wire/errors.js';
import { labelOf, type Order } from '../wire/messages.js';
import { MESSAGE_BOX, NUMBERS, PREFIX_BOX, STATUS, SUMMARY_BOX, TARGET, UNIT, VALUE } from '../wire/slot.js';
import { readNumbers } from '../wire/slot-reader.js';
import type { Outlet } from './outlet.js';

/** Where the numbers of ended jobs go, so that `tick` needs no check. */
const NOWHERE = new Float64Array(new SharedArrayBuffer(NUMBERS * 8));

/** The job of one item. One is made for every item, so making it does next to nothing. */
export class ThreadJob implements TaskJob {
  readonly #outlet: Outlet;
  readonly #order: Order;
  readonly #position: number;
  #numbers: Float64Array;
  /** The slot only mirrors it: adding to an integer field is three times as fast as adding to a shared float. */
  #value = 0;
  #prefix: string | undefined;
  #summary = '';
  /** A `"prefix->summary"` that is newer than the two fields above. */
  #message: string | undefined;
  #controller: AbortController | undefined;

  constructor(outlet: Outlet, order: Order, position: number) {
    this.#outlet = outlet;
    this.#order = order;
    this.#position = position;
    this.#numbers = outlet.slot.numbers;
  }

  /** Cuts the job off from the slot, which passes to the next item. Returns whether it saw itself aborted. */
  static end(job: ThreadJob): boolean {
    job.#numbers = NOWHERE;
    return job.#controller?.signal.aborted === true;
  }

  /** Fires the job's signal if it is aborted and has asked for one. */
  static wake(job: ThreadJob): void {
    if (job.#controller) job.#noticeAbort();
  }

  get index(): number {
    return this.#order.start + this.#position;
  }

  get attempt(): number {
    return this.#order.attempt;
  }

  get aborted(): boolean {
    return this.#noticeAbort();
  }

  get signal(): AbortSignal {
    this.#controller ??= new AbortController();
    this.#noticeAbort();
    return this.#controller.signal;
  }

  get prefix(): string {
    this.#splitMessage();
    return this.#prefix ?? labelOf(this.#order, this.#position);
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
  }

  completeProgress(): void {
    this.value = this.target ?? this.value;
  }

  write(message: string): void {
    const text = toText(message);
    if (this.#outlet.hasLines) this.#outlet.writeLine(text);
    else if (!text.includes(ARROW)) this.summary = parseMessage(text).summary;
    else if (!this.#ended) {
      this.#message = text;
      this.#outlet.publish(MESSAGE_BOX, text);
    }
  }

  log(...args: unknown[]): void {
    this.#outlet.say({ type: 'log', text: format(...args) });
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
    const { slot } = this.#outlet;
    if (this.#ended || !slot.isAborted(this.#position)) return this.#controller?.signal.aborted === true;
    this.#controller ??= new AbortController();
    if (!this.#controller.signal.aborted) {
      this.#controller.abort(slot.cancelled ? undefined : timeoutError(this.#order.timeout));
    }
    return true;
  }
}
