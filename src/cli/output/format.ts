import type { Outcome } from '../../pool/types.js';

export type FailedOutcome = Extract<Outcome, { ok: false }>;

/** The main thread's half of an output format. It puts together what a `ResultFormatter` has made of each result. */
export interface OutputFormat {
  /** A failure in the form that the formatter gives to a success. */
  formatFailure(failure: FailedOutcome): string;
  /** Takes one formatted outcome, and returns what can be written now. */
  add(output: string | Uint8Array): string | Uint8Array;
  /** The output that had to wait for the last outcome. It is a generator, so that an exit hook can finish it. */
  end?(): Generator<string | Uint8Array>;
}
