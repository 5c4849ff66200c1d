const LOOK = Symbol('look');

type LiveSignal = AbortSignal & { [LOOK]: () => void };

let prototype: object | undefined;

/** It is made on first use, as naming `AbortSignal` loads a part of Node. */
function livePrototype(): object {
  prototype ??= {
    __proto__: AbortSignal.prototype,
    get aborted(): boolean {
      (this as LiveSignal)[LOOK]();
      return super.aborted;
    },
    get reason(): unknown {
      (this as LiveSignal)[LOOK]();
      return super.reason;
    },
    throwIfAborted(): void {
      (this as LiveSignal)[LOOK]();
      super.throwIfAborted();
    },
  };
  return prototype;
}

/**
 * An abort controller whose signal calls `look` before it says whether it is aborted. No event reaches a synchronous
 * loop, so a plain signal would stay as it is for as long as the loop runs.
 */
export class LiveAbort {
  readonly signal: LiveSignal;
  fired = false;
  readonly #controller = new AbortController();

  constructor(look: () => void) {
    this.signal = Object.setPrototypeOf(this.#controller.signal, livePrototype());
    this.signal[LOOK] = look;
  }

  fire(reason: unknown): void {
    this.fired = true;
    this.#controller.abort(reason);
  }
}
