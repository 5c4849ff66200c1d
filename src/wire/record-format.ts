// A channel carries records. Each has a header of four 32-bit numbers, and then what its flags say.

/** Records are numbered, because they travel by two routes and must be read in order. */
export const SEQUENCE_OFFSET = 0;
export const LENGTH_OFFSET = 4;
/** What the record counts for towards the limit on unread messages. */
export const WEIGHT_OFFSET = 8;
export const FLAGS_OFFSET = 12;
export const HEADER_BYTES = 16;

// In a record with a result or the end of a chunk, these follow the header. The times are 0 if it has no result.
export const CHUNK_ID_OFFSET = 16;
export const STARTED_AT_OFFSET = 20;
export const MS_OFFSET = 28;
export const RESULT_HEADER_BYTES = 36;

/** A longer record is posted in an envelope. */
export const MAX_LOGGED_BYTES = 64 * 1024;

/** A worker checks on its reader after this weight of records, and waits unless its log has `ROOM_BYTES` free. */
export const CHECK_WEIGHT = MAX_LOGGED_BYTES / 4;
export const ROOM_BYTES = 2 * MAX_LOGGED_BYTES;

/** The weight of a result beyond the size of its value. */
export const RESULT_WEIGHT = 128;

export enum Flag {
  /** The keys of the shapes that the reader does not know yet. */
  shapes = 1,
  /** Any message but results. */
  message = 2,
  /** A task has ended. */
  result = 4,
  usedIndex = 8,
  hasDetails = 16,
  hasCopyMs = 32,
  /** The duration of the chunk, which has ended. */
  endsChunk = 64,
  isSpent = 128,
  /** The task's formatted result, which fills the rest of the record. */
  hasOutput = 256,
  hasCounts = 512,
  /** The formatted result is a row of a table. */
  isRow = 1024,
  /** The row's shape, which differs from the last row's. */
  hasRowShape = 2048,
  /** The task's value, which is not `undefined`. */
  hasValue = 4096,
  /** The formatted result as an attached `Buffer`, so the record is alone in its envelope. */
  hasLongOutput = 8192,
}

/** The flags of a result's `ResultExtras`. */
export const EXTRA_FLAGS =
  Flag.usedIndex | Flag.hasDetails | Flag.hasCopyMs | Flag.hasCounts | Flag.endsChunk;

/** A record that travels by `postMessage` or over a socket. */
export interface Envelope {
  readonly type: 'envelope';
  readonly record: ArrayBuffer;
  readonly attachments: readonly unknown[] | undefined;
}
