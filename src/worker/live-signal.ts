const CHECK = Symbol('check');

type LiveSignal = AbortSignal & { [CHECK]: () => void };

let prototype: object | undefined;

/** The prototype is made on first use, because naming `AbortSignal` loads a part of Node. */
function livePrototype(): object {
  prototype ??= {
    __proto__: AbortSignal.prototype,
    get aborted(): boolean {
      (this as LiveSignal)[CHECK]();
      return super.aborted;
    },
    get reason(): unknown {
      (this as LiveSignal)[CHECK]();
      return super.reason;
    },
    throwIfAborted(): void {
      (this as LiveSignal)[CHECK]();
      super.throwIfAborted();
    },
  };
  return prototype;
}

/**
 * An abort controller whose signal calls `check` before it says whether it is aborted. No event reaches a synchronous
 * loop, so a plain signal would not change while the loop runs.
 */
export class LiveAbortController {
  readonly signal: LiveSignal;
  fired = false;
  readonly #controller = new AbortController();

  constructor(check: () => void) {
    this.signal = Object.setPrototypeOf(this.#controller.signal, livePrototype());
    this.signal[CHECK] = check;
  }

  fire(reason: unknown): void {
    this.fired = true;
    this.#controller.abort(reason);
  }
}
