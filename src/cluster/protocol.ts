import type { Activity, Chunk } from '../engines/engine.js';
import { encode } from '../wire/codec.js';
import type { TaskResults, TextMessage } from '../wire/messages.js';
import type { WorkerIdentity } from './identity.js';
import type { Release } from './release.js';

/** All keys start with this, in every release, since users' ACLs name it. */
export const PREFIX = 'threadboard:v1';

/**
 * It changes with any shape in this file. So that unlike releases can tell each other apart, these never change:
 * the keys, `caller`, `batch` and `release` of {@link JobData}, the {@link Envelope}, and the {@link Refusal}.
 */
export const PROTOCOL = 2;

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
  servers: (queue: string, protocol: number): string =>
    protocol === 1 ? `${PREFIX}:${queue}:servers` : `${PREFIX}:${queue}:protocol-${protocol}:servers`,
  /** A hash that exists while the caller lives, with a {@link Command} for some of its chunks. */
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
  /** The chunk's number, under the name that it had in protocol 1. */
  readonly batch: number;
  /** Protocol 1 has none. */
  readonly release?: Release;
  readonly frameMs: number;
  /**
   * A {@link PostedChunk}, encoded: in base64, or the length of one on the caller's shelf.
   * A server of protocol 1 looks for it under another name, and so fails instead of running it.
   */
  readonly body: string | number;
}

/** Its items are sealed. */
export type PostedChunk = Pick<Chunk, 'data' | 'overdueMs' | 'fixed' | 'ids'>;

/** What a caller can ask of a chunk that a server holds. */
export type Command = 'recall' | 'abort';

/** Its times are by the server's clock, like those of a report and the stamp of a write. */
export type LaneState = Omit<Activity, 'chunk' | 'host'> & { readonly chunk: number };

export type ChunkReply = { chunk: number } & (
  | { type: 'reported'; sealed: TaskResults; lane?: string }
  | { type: 'returned'; position: number }
  | { type: 'heard'; message: TextMessage }
  | { type: 'ended'; ms: number }
  | { type: 'broke'; message: string }
);

/** A frame holds all that one server is doing for one caller. */
export type Reply = ChunkReply | { type: 'frame'; lanes: LaneState[] };

/** A server's only reply to a caller of another protocol. In protocol 1, the first hands a chunk back. */
export type Refusal = { batch: number } & ({ type: 'done'; ms: number } | { type: 'broke'; message: string });

export interface ServerIdentity {
  readonly host: string;
  readonly worker: WorkerIdentity;
}

/** Encoded replies from one sender. A dropped connection may repeat an envelope, which `sequence` reveals. */
export interface Envelope {
  readonly sender: string;
  readonly sequence: number;
  readonly sentAt: number;
  /** Protocol 1 has none. */
  readonly release?: Release;
  /** Every envelope of a server says who it is, as Redis may lose any one of them. */
  readonly server?: ServerIdentity;
  readonly replies: readonly Uint8Array[];
  /** Set where `replies` holds one piece of a long reply. Its other pieces are in the envelopes next to this. */
  readonly piece?: readonly [index: number, count: number];
}

export function cut(bytes: Buffer): Buffer[] {
  const length = Math.ceil(bytes.length / PIECE_BYTES);
  return Array.from({ length }, (_, at) => bytes.subarray(at * PIECE_BYTES, (at + 1) * PIECE_BYTES));
}

/** Throws if `value` cannot cross the network. */
export function pack(value: PostedChunk | Reply | Refusal): Buffer {
  const bytes = encode(value);
  if (bytes.length > VALUE_LIMIT) throw new RangeError(`it takes more than ${VALUE_LIMIT / 2 ** 20} MiB`);
  return bytes;
}
