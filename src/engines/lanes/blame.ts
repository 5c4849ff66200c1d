import { now } from '../../base/clock.js';
import type { Failure, ResultsMessage, TaskResults } from '../../wire/messages.js';
import { STARTED_AT } from '../../wire/progress.js';
import { UnpackFailure } from '../../wire/unpack.js';
import { type Chunk, failedResult, uncloneable } from '../engine.js';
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
    isCulpritKnown && !itemError ? [] : failedResult(position, uncloneable(itemError ?? error)),
  );
}

/** Turns each result that could not be unpacked into a failure of its task. */
export function blameUnpackFailures(results: ResultsMessage): void {
  const { values, startedAt, busyMs } = results;
  for (let offset = 0; offset < values.length; offset++) {
    const value = values[offset];
    if (!(value instanceof UnpackFailure)) continue;
    values[offset] = undefined;
    const details = {
      offset,
      startedAt,
      ms: busyMs / values.length,
      fields: {},
      failure: uncloneable(value.error),
    };
    const others = results.details?.filter((other) => other.offset !== offset) ?? [];
    results.details = [...others, details].sort((a, b) => a.offset - b.offset);
  }
}
