import type { Outcome } from '../../pool/types.js';
import type { Chunk } from '../../terminal/streams.js';

/** Turns outcomes into output. */
export interface Format {
  /** What to write for this outcome now. */
  add(outcome: Outcome): Chunk | undefined;
  /** What had to wait for the last outcome. */
  end?(): Iterable<Chunk>;
}
