import { now } from '../../base/clock.js';
import { packError } from '../../wire/errors.js';
import type { Failure, TaskResults } from '../../wire/messages.js';
import { STARTED_AT } from '../../wire/progress.js';
import { type Chunk, failedResult } from '../engine.js';
import type { Transport } from '../transport.js';
import type { QueuedChunk } from './queued-chunk.js';

/** The failure of the task that a worker died in, if any. The worker had run `earlierTasks` before this chunk. */
export function blameDeath(
  { taskState, progress: [progress] }: Transport,
  { chunk, chunkId, resultCount, postMs }: QueuedChunk,
  earlierTasks: number,
  failure: Failure,
): TaskResults | undefined {
  if (taskState.isCancelled(chunkId) || chunk.data.items.length === 0) return undefined;
  const position = taskState.position(chunkId);
  if (position >= resultCount) {
    const results = failedResult(position, failure, now() - progress.numbers[STARTED_AT], progress.read());
    return { ...results, first: earlierTasks + resultCount === 0 };
  }
  // If the chunk were sent again, it could kill one new worker after another, or lack its transferred buffers.
  const cannotResend = earlierTasks === 0 || (chunk.moves && postMs !== undefined);
  return position === -1 && cannotResend ? failedResult(0, failure) : undefined;
}

/** The failures of the tasks whose items kept a chunk from being posted. If no item stands out, all of them fail. */
export function blamePostError(transport: Transport, chunk: Chunk, error: unknown): TaskResults[] {
  const itemErrors = chunk.data.items.map((item) => transport.serializationError?.(item));
  const isCulpritKnown = itemErrors.some(Boolean);
  return itemErrors.flatMap((itemError, position) =>
    isCulpritKnown && !itemError
      ? []
      : failedResult(position, { kind: 'uncloneable', cause: packError(itemError ?? error) }),
  );
}
