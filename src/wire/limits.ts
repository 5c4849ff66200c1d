/**
 * The limits on the memory that items and results take while they are under way.
 *
 * In the worst case a pool holds this much, beside the caller's own input and the array that `map` returns:
 *
 * - 99 MiB for each lane: up to four times `LANE_BYTES` of items, `UNREAD_BYTES` of results, and the two logs.
 * - 8 MiB for each `map`, which is `QUEUE_BYTES`.
 * - 192 MiB for each `stream`: `STREAM_BYTES` of items, and twice that of results before work is taken back.
 *
 * Each limit is checked between values, so it can be passed by one value or, in a lane, by one chunk.
 */

const MIB = 1024 * 1024;

/** A chunk takes no more tasks once their items reach this size. */
export const CHUNK_BYTES = 4 * MIB;

/** A batch reads no more input while the items that wait to be sent reach this size. */
export const QUEUE_BYTES = 8 * MIB;

/** A lane that holds this much of items takes no third chunk. At four times as much, it takes no second. */
export const LANE_BYTES = 16 * MIB;

/** The most that a stream buffers of items, and again of results that its reader has not taken. */
export const STREAM_BYTES = 64 * MIB;

/** The shared memory for a thread's small results and messages. The thread waits while it is full. A process has half. */
export const RESULT_LOG_BYTES = 2 * MIB;

/** The shared memory for the small chunks that are sent to a thread. While it is full, chunks are posted instead. */
export const REQUEST_LOG_BYTES = MIB / 4;

/** A worker waits while the main thread has this much of its results, messages and logs to read. */
export const UNREAD_BYTES = 32 * MIB;
