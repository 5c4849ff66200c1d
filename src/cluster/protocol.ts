import type { JobFields } from '../display/job/types.js';
import { encode } from '../wire/codec.js';
import type { WorkerIdentity } from './identity.js';

/** All keys start with this, in every release, since users' ACLs name it. */
export const PREFIX = 'threadboard:v1';

/**
 * Raise this when a peer of the previous release would misread a shape in this file. A reply that is sent only to a
 * caller that asks for it needs no new number. So that different releases can recognize each other, these never
 * change: the keys, `caller`, `batch` and `release` of {@link JobData}, the {@link ReplyEnvelope}, and the {@link ProtocolRefusal}.
 */
export const PROTOCOL = 2;

/** Callers and servers work together if their protocols are the same. The version is only for messages. */
export interface Release {
  readonly version: string;
  readonly protocol: number;
}

/** How often callers and servers send a heartbeat, in ms. */
export const HEARTBEAT_MS = 1000;
/** The work of a caller that has been silent for this many ms is abandoned. */
export const CALLER_TTL_MS = 30_000;

/** The largest item, result or message, in bytes. It is well below the 512 MB that Redis allows for a string. */
const VALUE_LIMIT = 128 * 1024 * 1024;

/** Items and replies travel in pieces of at most this many bytes, so that a slow link is never silent for long. */
export const PIECE_BYTES = 64 * 1024;

export const keys = {
  /** A sorted set of `<server id>:<threads>`, scored by the time at which each entry expires. */
  servers: (queue: string, protocol: number): string =>
    protocol === 1 ? `${PREFIX}:${queue}:servers` : `${PREFIX}:${queue}:protocol-${protocol}:servers`,
  /** A hash that exists while the caller lives, with a {@link ChunkCommand} for some of its chunks. */
  caller: (queue: string, id: string): string => `${PREFIX}:${queue}:caller:${id}`,
  /** A hash of the pieces of a caller's large chunks. */
  store: (queue: string, id: string): string => `${PREFIX}:${queue}:shelf:${id}`,
  /** Exists only during the permission check. */
  probe: (queue: string, id: string): string => `${PREFIX}:${queue}:probe:${id}`,
  /** A stream of {@link ReplyEnvelope}s. */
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
   * A {@link PostedChunk}, encoded: in base64, or its length if it is in the caller's `ChunkStore`.
   * A server of protocol 1 looks for it under another name, and so fails instead of running it.
   */
  readonly body: string | number;
}

/** A `Chunk` under the protocol's names. It names no export, because the server decides which one runs. */
export interface PostedChunk {
  readonly data: {
    /** Each is sealed. */
    readonly items: readonly unknown[];
    /** Without this, a server of version 0.2 would turn each `Buffer` into a `Uint8Array`. */
    readonly buffers: readonly [];
    readonly indexes: number | readonly number[];
    readonly attempt: number;
    readonly timeout: number;
    readonly noteAfter: number;
    readonly once: boolean;
    readonly onFailure: 'retry' | 'report' | 'stop';
    readonly timed?: boolean;
    readonly wantsMessages?: boolean;
    readonly labels?: readonly string[];
  };
  readonly overdueMs: number;
  readonly fixed: boolean;
  readonly ids?: readonly string[];
}

/** `TaskResults` under the protocol's names. Here and in all other replies, times are by the server's clock. */
export interface PostedResults {
  readonly from: number;
  /** Each is sealed. */
  readonly values: readonly unknown[];
  readonly startedAt: number;
  readonly busyMs: number;
  readonly copyMs?: number;
  readonly first?: boolean;
  readonly bytes?: number;
  readonly notes?: readonly PostedDetails[];
  /** What each task has counted. Release 0.3 neither sends nor reads it. */
  readonly counts?: readonly (PostedCounts | undefined)[];
  readonly indexed?: readonly number[];
}

export interface PostedDetails {
  readonly offset: number;
  readonly startedAt: number;
  readonly ms: number;
  readonly fields: Partial<JobFields>;
  /** A sealed `Failure`, so the shape of a `Failure` and of a `PackedError` is part of the protocol. */
  readonly failure?: unknown;
}

export type PostedText =
  | { type: 'log'; text: string; index?: number; once?: boolean }
  | { type: 'output'; stream: 'stdout' | 'stderr'; text: string | Uint8Array; index?: number }
  | { type: 'write'; text: string; stamp: number };

/** What a caller can ask of a chunk that a server holds. */
export type ChunkCommand = 'recall' | 'abort';

/** A running task. */
export interface LaneState {
  readonly chunk: number;
  readonly lane: string;
  readonly position: number;
  readonly startedAt: number;
  readonly fields: Partial<JobFields>;
  readonly children: readonly { id: number; startedAt: number; fields: Partial<JobFields> }[];
  readonly counts?: PostedCounts;
  readonly over?: boolean;
  /** Where the task is, once it has reported nothing for a while. */
  readonly stack?: { readonly frames: string } | 'awaiting' | 'native' | undefined;
}

export type ChunkReply = { chunk: number } & (
  | { type: 'reported'; sealed: PostedResults; lane?: string }
  | { type: 'returned'; position: number }
  | { type: 'heard'; message: PostedText }
  /** A `job.send`. Only a chunk with `wantsMessages` gets these. */
  | { type: 'message'; position: number; sealed: unknown }
  | { type: 'ended'; ms: number }
  | { type: 'broke'; message: string }
);

/** A frame holds all that one server is doing for one caller. */
export type Reply = ChunkReply | { type: 'frame'; lanes: LaneState[] };

/** A server's only reply to a caller of another protocol. `done` hands the chunk back. */
export type ProtocolRefusal = { batch: number } & (
  | { type: 'done'; ms: number }
  | { type: 'broke'; message: string }
);

export interface ServerIdentity {
  readonly host: string;
  readonly worker: WorkerIdentity;
}

/** Encoded replies from one sender. A dropped connection may repeat an envelope, which `sequence` reveals. */
export interface ReplyEnvelope {
  readonly sender: string;
  readonly sequence: number;
  readonly sentAt: number;
  /** Protocol 1 has none. */
  readonly release?: Release;
  /** Every envelope of a server identifies the server, because Redis may lose any envelope. */
  readonly server?: ServerIdentity;
  readonly replies: readonly Uint8Array[];
  /** Set where `replies` holds one piece of a long reply. Its other pieces are in the neighbouring envelopes. */
  readonly piece?: readonly [index: number, count: number];
}

export function splitIntoPieces(bytes: Buffer): Buffer[] {
  const length = Math.ceil(bytes.length / PIECE_BYTES);
  return Array.from({ length }, (_, at) => bytes.subarray(at * PIECE_BYTES, (at + 1) * PIECE_BYTES));
}

/** Throws if `value` cannot cross the network. */
export function pack(value: PostedChunk | Reply | ProtocolRefusal): Buffer {
  const bytes = encode(value);
  if (bytes.length > VALUE_LIMIT) throw new RangeError(`it takes more than ${VALUE_LIMIT / 2 ** 20} MiB`);
  return bytes;
}

type PostedCounts = readonly (readonly [name: string, amount: number])[];
