import type { Outputs } from '../output/outputs.js';

/** The main thread's half of an output format. It puts together what a `ResultFormatter` has made of each result. */
export interface OutputFormat {
  /** Returns what can be written now. It may keep or change the bytes. */
  add(outputs: Outputs): string | Uint8Array;
  /** The output that had to wait for the last outcome. It is a generator, so that an exit hook can finish it. */
  end?(): Generator<string | Uint8Array>;
}
