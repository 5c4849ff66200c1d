import type { Activity, Chunk } from '../engines/engine.js';
import { encode } from '../wire/codec.js';
import type { Report, TextMessage } from '../wire/messages.js';

/** All keys start with this. Its number changes with any shape in this file, so unlike releases never meet. */
export const PREFIX = 'threadboard:v1';

/** How often callers and servers show that they are alive, in ms. */
export const BEAT_MS = 1000;
/** The work of a caller that has been silent for this many ms is abandoned. */
export const CALLER_TTL_MS = 30_000;

/** The most that one item or result may take, well below the 512 MB that Redis allows a string. */
const VALUE_LIMIT = 128 * 1024 * 1024;

/** Items and replies travel in pieces of at most this many bytes, so that a slow link is never silent for long. */
export const PIECE_BYTES = 64 * 1024;

export const keys = {
  /** A sorted set of `<server id>:<threads>`, scored by when each is to be presumed dead. */
  servers: (queue: string): string => `${PREFIX}:${queue}:servers`,
  /** A hash that exists while the caller lives, with a {@link Command} for some of its batches. */
  caller: (queue: string, id: string): string => `${PREFIX}:${queue}:caller:${id}`,
  /** A hash of the pieces of a caller's large chunks. */
  shelf: (queue: string, id: string): string => `${PREFIX}:${queue}:shelf:${id}`,
  /** Exists only within the check of permissions. */
  probe: (queue: string, id: string): string => `${PREFIX}:${queue}:probe:${id}`,
  /** A stream of {@link Envelope}s. */
  replies: (queue: string, id: string): string => `${PREFIX}:${queue}:replies:${id}`,
};

/** The data of a BullMQ job. It names no code: a server runs the worker that it was started with. */
export interface JobData {
  readonly caller: string;
  readonly batch: number;
  readonly frameMs: number;
  /** A {@link Parcel}, encoded: in base64, or the length of one on the caller's shelf. */
  readonly parcel: string | number;
}

/** A chunk as it crosses the network. Its `buffers` only say that it has some, as `encode` keeps them by itself. */
export type Parcel = Pick<Chunk, 'data' | 'overdueMs' | 'fixed' | 'ids'>;

/** What a caller can ask of a batch that a server holds. */
export type Command = 'recall' | 'abort';

/** Its times are by the server's clock, like those of a report and the stamp of a write. */
export type ThreadState = Omit<Activity, 'chunk' | 'host'> & { readonly batch: number };

export type BatchReply = { batch: number } & (
  | { type: 'settled'; report: Report; lane?: string }
  | { type: 'returned'; position: number }
  | { type: 'heard'; message: TextMessage }
  | { type: 'done'; ms: number }
  | { type: 'broke'; message: string }
);

/** A frame holds all that one server is doing for one caller. */
export type Reply = BatchReply | { type: 'frame'; host: string; threads: ThreadState[] };

/** Encoded replies from one sender. A dropped connection may repeat an envelope, which `sequence` reveals. */
export interface Envelope {
  readonly sender: string;
  readonly sequence: number;
  readonly sentAt: number;
  readonly replies: readonly Uint8Array[];
  /** Set where `replies` holds one piece of a long reply. Its other pieces are in the envelopes next to this. */
  readonly piece?: readonly [index: number, count: number];
}

export function cut(bytes: Buffer): Buffer[] {
  const length = Math.ceil(bytes.length / PIECE_BYTES);
  return Array.from({ length }, (_, at) => bytes.subarray(at * PIECE_BYTES, (at + 1) * PIECE_BYTES));
}

/** Throws if `value` cannot cross the network. */
export function pack(value: Parcel | Reply): Buffer {
  const bytes = encode(value);
  if (bytes.length > VALUE_LIMIT) throw new RangeError(`it takes more than ${VALUE_LIMIT / 2 ** 20} MiB`);
  return bytes;
}
