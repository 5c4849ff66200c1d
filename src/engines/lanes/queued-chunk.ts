import { CHILD, STARTED_AT } from '../../wire/progress.js';
import type { Activity, Chunk } from '../engine.js';
import type { Transport } from '../transport.js';

/** A chunk in a lane's queue, from when it is sent to the lane until it ends. */
export interface QueuedChunk {
  readonly chunk: Chunk;
  readonly chunkId: number;
  readonly sentAt: number;
  /** How long posting it to the worker took, in ms. Undefined until it is posted. */
  postMs: number | undefined;
  /** How many of its results have arrived. */
  resultCount: number;
}

const NO_PROGRESS = { value: 0, target: undefined, status: 'normal', unit: 'items' } as const;

/** What a busy worker is doing, according to shared memory. That may be ahead of the results that have been read. */
export function activityOf(lane: string, transport: Transport, queue: readonly QueuedChunk[]): Activity {
  const { taskState } = transport;
  const started = queue.findLast(({ chunkId }) => taskState.position(chunkId) >= 0);
  const { chunk, sentAt, chunkId } = started ?? queue[0];
  if (!started) return { lane, chunk, position: 0, startedAt: sentAt, fields: NO_PROGRESS, children: [] };

  const [progress, ...childProgress] = transport.progress;
  const children = childProgress
    .filter(({ numbers }) => numbers[CHILD] !== 0)
    .map((child) => ({
      id: child.numbers[CHILD],
      startedAt: child.numbers[STARTED_AT],
      fields: child.read(),
    }))
    .sort((a, b) => a.id - b.id);
  const position = taskState.position(chunkId);
  const wasRunning = taskState.isRunning(chunkId);
  const [startedAt, fields] = [progress.numbers[STARTED_AT], progress.read()];
  const counts = progress.readCounts();
  const over = !wasRunning || !taskState.isRunning(chunkId) || taskState.position(chunkId) !== position;
  return { lane, chunk, position, startedAt, fields, children, counts, over };
}

/** Drops the copies of posted items, which are cheapest to collect while young. Labels need only the scalar items. */
export function releaseCopies({ chunk }: QueuedChunk): void {
  const items = chunk.data.items as unknown[];
  for (let at = 0; at < items.length; at++) if (typeof items[at] === 'object') items[at] = undefined;
}

/** Ends chunks of which no task has started. All are returned before any ends, so that their tasks keep their order. */
export function giveBack(chunks: readonly Pick<QueuedChunk, 'chunk'>[]): void {
  for (const { chunk } of chunks) chunk.onReturned(0);
  for (const { chunk } of chunks) chunk.onEnded(0);
}
