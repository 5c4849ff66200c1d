import { inspect, types } from 'node:util';
import { reasonOf } from '../display/text/describe.js';

/** Only the first steps of a longer path are shown. */
const STEPS_SHOWN = 20;

/** Thrown at a part that cannot be cloned. It gathers the path to that part as it passes up through the value. */
export class Refusal {
  readonly #error: unknown;
  /** From the part up to the root. */
  readonly #steps: string[] = [];

  constructor(error: unknown) {
    this.#error = error;
  }

  static inProperty(error: unknown, key: string): unknown {
    if (!(error instanceof Refusal)) return error;
    const isName = /^[\p{ID_Start}$_][\p{ID_Continue}$]*$/u.test(key);
    error.#steps.push(isName ? `.${key}` : `[${/^\d+$/.test(key) ? key : JSON.stringify(key)}]`);
    return error;
  }

  static inMap(error: unknown, key: unknown): unknown {
    if (error instanceof Refusal) error.#steps.push(`.get(${inspect(key, { depth: -1 })})`);
    return error;
  }

  /** Adds to `error` the path of the first part of `value` that `isRefused`, for an error that was thrown without one. */
  static locate(error: unknown, value: unknown, isRefused: (part: object) => boolean): unknown {
    const refusal = new Refusal(error);
    const seen = new Set<unknown>();
    const holdsIt = (part: unknown): boolean => {
      if (typeof part !== 'object' || part === null || seen.has(part)) return false;
      seen.add(part);
      if (ArrayBuffer.isView(part)) return isRefused(part.buffer);
      if (isRefused(part)) return true;
      if (types.isMap(part))
        return [...part].some(([key, member]) => holdsIt(member) && Refusal.inMap(refusal, key));
      const entries = Object.entries(types.isSet(part) ? [...part] : part);
      return entries.some(([key, member]) => holdsIt(member) && Refusal.inProperty(refusal, key));
    };
    try {
      holdsIt(value);
    } catch {
      // The value nests too deeply to search, or a getter throws.
    }
    return refusal.toError();
  }

  toError(): unknown {
    if (this.#steps.length === 0) return this.#error;
    const steps = this.#steps.toReversed();
    const path =
      steps.slice(0, STEPS_SHOWN).join('').replace(/^\./, '') + (steps.length > STEPS_SHOWN ? '…' : '');
    return new DOMException(`at \`${path}\`, ${reasonOf(this.#error)}`, 'DataCloneError');
  }
}
