// A channel carries records. Each has a header of four 32-bit numbers, and then what its flags say. A record
// with a result or the end of a chunk starts with the id of that chunk.

/** Records are numbered, because they travel by two routes and must be read in order. */
export const SEQUENCE_OFFSET = 0;
export const LENGTH_OFFSET = 4;
/** What the record counts for towards the limit on unread messages. */
export const WEIGHT_OFFSET = 8;
export const FLAGS_OFFSET = 12;
export const HEADER_BYTES = 16;

/** A longer record is posted in an envelope. */
export const MAX_LOGGED_BYTES = 64 * 1024;

/** The weight of a result beyond the size of its value. */
export const RESULT_WEIGHT = 128;

export enum Flag {
  /** The keys of the shapes that the reader does not know yet. */
  shapes = 1,
  /** Any message but results. */
  message = 2,
  /** A task's start time, duration and value. */
  result = 4,
  usedIndex = 8,
  hasDetails = 16,
  hasCopyMs = 32,
  /** The duration of the chunk, which has ended. */
  endsChunk = 64,
  isSpent = 128,
  /** The task's formatted result, as a packed `Buffer`. */
  hasOutput = 256,
  hasCounts = 512,
  /** The shape of that output, which is a row, or `undefined` if the last row had the same. */
  hasRowShape = 1024,
}

/** A record that travels by `postMessage` or over a socket. */
export interface Envelope {
  readonly type: 'envelope';
  readonly record: ArrayBuffer;
  readonly attachments: readonly unknown[] | undefined;
}
