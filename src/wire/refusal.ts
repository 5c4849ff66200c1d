import { inspect } from 'node:util';
import { reasonOf } from '../text/describe.js';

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

  toError(): unknown {
    if (this.#steps.length === 0) return this.#error;
    const steps = this.#steps.toReversed();
    const path =
      steps.slice(0, STEPS_SHOWN).join('').replace(/^\./, '') + (steps.length > STEPS_SHOWN ? '…' : '');
    return new DOMException(`at \`${path}\`, ${reasonOf(this.#error)}`, 'DataCloneError');
  }
}
