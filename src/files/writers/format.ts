/** The main thread's half of an output format. It puts together what a `ResultFormatter` has made of each result. */
export interface OutputFormat {
  /** Takes the outputs of any number of whole items, and returns what can be written now. */
  add(outputs: Buffer): string | Uint8Array;
  /** The output that had to wait for the last outcome. It is a generator, so that an exit hook can finish it. */
  end?(): Generator<string | Uint8Array>;
}
