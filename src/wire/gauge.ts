import { STATUSES, UNITS } from '../job/fields.js';
import { parseMessage } from '../job/message.js';
import type { JobFields } from '../job/types.js';
import { Boxes, type Stamped } from './boxes.js';

// A job's numbers. Its thread writes them with plain stores, and the pool samples them.
export const VALUE = 0;
/** NaN for none. */
export const TARGET = 1;
/** An index into `STATUSES`. */
export const STATUS = 2;
/** An index into `UNITS`. */
export const UNIT = 3;
export const STARTED_AT = 4;
/** Texts with a stamp up to this one belong to the jobs that had the gauge before. */
export const STALE_STAMP = 5;
/** Tells one child from another; 0 while no child has the gauge. */
export const CHILD = 6;
export const NUMBERS = 7;

// The boxes for its text.
export const PREFIX_BOX = 0;
export const SUMMARY_BOX = 1;
/** A `"prefix->summary"`, which is split only when someone looks. */
export const MESSAGE_BOX = 2;

export function resetNumbers(numbers: Float64Array, time: number): void {
  numbers[VALUE] = numbers[STATUS] = numbers[UNIT] = 0;
  numbers[TARGET] = Number.NaN;
  numbers[STARTED_AT] = time;
}

export function readNumbers(numbers: Float64Array): Omit<JobFields, 'prefix' | 'summary'> {
  return {
    value: numbers[VALUE],
    target: Number.isNaN(numbers[TARGET]) ? undefined : numbers[TARGET],
    status: STATUSES[numbers[STATUS]],
    unit: UNITS[numbers[UNIT]],
  };
}

/** The newest state of one job after another, in memory that a thread shares with its pool. */
export class Gauge {
  readonly buffer: SharedArrayBuffer;
  readonly numbers: Float64Array;
  readonly boxes: Boxes;
  readonly #newest = new Map<number, Stamped>();

  static create(): Gauge {
    const gauge = new Gauge(new SharedArrayBuffer(NUMBERS * 8 + Boxes.byteLength(3)));
    gauge.boxes.reset();
    return gauge;
  }

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.numbers = new Float64Array(buffer, 0, NUMBERS);
    this.boxes = new Boxes(buffer, NUMBERS * 8);
  }

  /** Takes a text from its box, or from the message that stood in for the box. */
  offer(box: number, text: Stamped | undefined): void {
    if (text && text.stamp > (this.#newest.get(box)?.stamp ?? 0)) this.#newest.set(box, text);
  }

  /** `prefix` and `summary` are left out until the job sets them. */
  read(): Partial<JobFields> {
    const { boxes, numbers } = this;
    for (let box = 0; box < boxes.count; box++) this.offer(box, boxes.take(box));

    const fields: Partial<JobFields> = readNumbers(numbers);
    const staleStamp = numbers[STALE_STAMP];
    for (const [box, { text, stamp }] of [...this.#newest].sort(([, a], [, b]) => a.stamp - b.stamp)) {
      if (stamp <= staleStamp) continue;
      if (box === MESSAGE_BOX) Object.assign(fields, parseMessage(text));
      else fields[box === PREFIX_BOX ? 'prefix' : 'summary'] = text;
    }
    return fields;
  }
}
