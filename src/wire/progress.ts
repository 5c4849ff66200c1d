import type { Counts } from '../display/job/counters.js';
import { STATUSES, UNITS } from '../display/job/fields.js';
import { parseMessage } from '../display/job/message.js';
import type { JobFields } from '../display/job/types.js';
import { SharedTexts, type StampedText } from './texts.js';

// A job's numbers. The worker writes them with plain stores, and the main thread samples them.
export const VALUE = 0;
/** NaN when the job has no target. */
export const TARGET = 1;
/** An index into `STATUSES`. */
export const STATUS = 2;
/** An index into `UNITS`. */
export const UNIT = 3;
export const STARTED_AT = 4;
/** Texts with a stamp up to this one belong to earlier jobs. */
export const STALE_STAMP = 5;
/** The id of the child job that these numbers belong to, or 0 while they are free. */
export const CHILD = 6;
/** The amounts of the first counters that the job has added to. Further ones show only when the task has ended. */
export const COUNTS = 7;
export const LIVE_COUNTS = 8;
export const NUMBERS = COUNTS + LIVE_COUNTS;

// The boxes that hold a job's texts.
export const PREFIX_BOX = 0;
export const SUMMARY_BOX = 1;
/** A `"prefix->summary"`, which is split only when it is read. */
export const MESSAGE_BOX = 2;
export const UNIT_NAME_BOX = 3;
/** The names of those counters, each followed by a NUL. */
export const COUNTERS_BOX = 4;
const BOXES = 5;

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

/** The progress of a job, in memory that a worker shares with the main thread. Each job reuses it after the last. */
export class SharedProgress {
  readonly buffer: SharedArrayBuffer;
  readonly numbers: Float64Array;
  readonly boxes: SharedTexts;
  readonly #newest = new Map<number, StampedText>();

  static create(): SharedProgress {
    const progress = new SharedProgress(new SharedArrayBuffer(NUMBERS * 8 + SharedTexts.byteLength(BOXES)));
    progress.boxes.reset();
    return progress;
  }

  constructor(buffer: SharedArrayBuffer) {
    this.buffer = buffer;
    this.numbers = new Float64Array(buffer, 0, NUMBERS);
    this.boxes = new SharedTexts(buffer, NUMBERS * 8);
  }

  /** Keeps a text if it is the newest for its box. A text that is too long for the box comes here from a message. */
  offer(box: number, text: StampedText | undefined): void {
    if (text && text.stamp > (this.#newest.get(box)?.stamp ?? 0)) this.#newest.set(box, text);
  }

  /** The texts are left out until the job sets them. */
  read(): Partial<JobFields> {
    const { boxes, numbers } = this;
    for (let box = 0; box < boxes.count; box++) this.offer(box, boxes.take(box));

    const fields: Partial<JobFields> = readNumbers(numbers);
    const staleStamp = numbers[STALE_STAMP];
    for (const [box, { text, stamp }] of [...this.#newest].sort(([, a], [, b]) => a.stamp - b.stamp)) {
      if (stamp <= staleStamp || box === COUNTERS_BOX) continue;
      if (box === MESSAGE_BOX) Object.assign(fields, parseMessage(text));
      else if (box === UNIT_NAME_BOX) fields.unitName = text;
      else fields[box === PREFIX_BOX ? 'prefix' : 'summary'] = text;
    }
    return fields;
  }

  /** What the job has counted, with the names that the latest `read` found. */
  readCounts(): Counts | undefined {
    const names = this.#newest.get(COUNTERS_BOX);
    if (!names || names.stamp <= this.numbers[STALE_STAMP]) return undefined;
    const live = names.text.split('\0').slice(0, -1).slice(0, LIVE_COUNTS);
    return live.map((name, at) => [name, this.numbers[COUNTS + at]]);
  }
}
