import { STATUSES, UNITS } from '../job/fields.js';
import { parseMessage } from '../job/message.js';
import type { JobFields } from '../job/types.js';
import type { Stamped } from './boxes.js';
import { MESSAGE_BOX, PREFIX_BOX, type Slot, STATUS, TARGET, UNIT, VALUE } from './slot.js';

export function readNumbers(numbers: Float64Array): Omit<JobFields, 'prefix' | 'summary'> {
  return {
    value: numbers[VALUE],
    target: Number.isNaN(numbers[TARGET]) ? undefined : numbers[TARGET],
    status: STATUSES[numbers[STATUS]],
    unit: UNITS[numbers[UNIT]],
  };
}

/** Puts the running item's fields together from a slot, and from the texts that were too long for it. */
export class SlotReader {
  readonly #slot: Slot;
  readonly #newest = new Map<number, Stamped>();

  constructor(slot: Slot) {
    this.#slot = slot;
  }

  offer(box: number, text: Stamped | undefined): void {
    if (text && text.stamp > (this.#newest.get(box)?.stamp ?? 0)) this.#newest.set(box, text);
  }

  /** `prefix` and `summary` are left out until the item sets them. */
  read(): Partial<JobFields> {
    const { boxes, numbers } = this.#slot;
    for (let box = 0; box < boxes.count; box++) this.offer(box, boxes.take(box));

    const fields: Partial<JobFields> = readNumbers(numbers);
    const { staleStamp } = this.#slot;
    for (const [box, { text, stamp }] of [...this.#newest].sort(([, a], [, b]) => a.stamp - b.stamp)) {
      if (stamp <= staleStamp) continue;
      if (box === MESSAGE_BOX) Object.assign(fields, parseMessage(text));
      else fields[box === PREFIX_BOX ? 'prefix' : 'summary'] = text;
    }
    return fields;
  }
}
