import { now } from '../../base/clock.js';
import type { Activity } from '../../engines/engine.js';
import { decode } from '../../wire/codec.js';
import { fromLaneState } from '../convert.js';
import {
  HEARTBEAT_MS,
  PROTOCOL,
  type ProtocolRefusal,
  type Reply,
  type ReplyEnvelope,
  type ServerIdentity,
} from '../protocol.js';
import { FIRST_RELEASE } from '../release.js';
import type { RemoteChunk } from './remote-chunk.js';

/** A server sends under a new id after each idle spell, so ids that have been silent for this many ms are dropped. */
const FORGET_MS = 600_000;

interface ReplySender {
  /** Left out for the caller's own envelopes. */
  readonly server: ServerIdentity | undefined;
  /** Converts the sender's clock to ours. It never changes, so that the sender's writes keep their order. */
  readonly offset: number;
  sequence: number;
  heardAt: number;
  activities: Activity[];
  framedAt: number;
  /** The pieces of a long reply that have arrived so far. */
  pieces: Uint8Array[];
}

/** Adds a piece to those before it, and returns the reply once it is complete. */
function join(pieces: Uint8Array[], bytes: Uint8Array, [index, count]: readonly number[]): Uint8Array[] {
  if (index === pieces.length) pieces.push(bytes);
  return pieces.length === count ? [Buffer.concat(pieces.splice(0))] : [];
}

/** Delivers each reply to its chunk exactly once, and keeps the latest progress frame of each server. */
export class Replies {
  readonly #chunks: ReadonlyMap<number, RemoteChunk>;
  readonly #staleMs: number;
  readonly #senders = new Map<string, ReplySender>();

  constructor(chunks: ReadonlyMap<number, RemoteChunk>, frameMs: number) {
    this.#chunks = chunks;
    this.#staleMs = frameMs + 2 * HEARTBEAT_MS;
  }

  /** What the remote threads are doing. A server that has fallen silent loses its rows. */
  activities(): Activity[] {
    const time = now();
    const fresh = [...this.#senders.values()].filter(({ framedAt }) => time - framedAt < this.#staleMs);
    return fresh.flatMap(({ activities }) => activities);
  }

  /** Resolves once there is room for more. */
  async receive(envelope: ReplyEnvelope): Promise<void> {
    const { sequence, release = FIRST_RELEASE, replies, piece } = envelope;
    const sender = this.#senderOf(envelope);
    if (sequence <= sender.sequence) return;
    // A gap means that Redis has lost envelopes. The tasks whose results they held run again.
    if (sequence > sender.sequence + 1) {
      sender.pieces = [];
      for (const remote of [...this.#chunks.values()]) remote.onRepliesLost();
    }
    sender.sequence = sequence;
    for (const bytes of piece ? join(sender.pieces, replies[0], piece) : replies) {
      if (release.protocol === PROTOCOL) {
        const room = this.#deliver(decode(bytes) as Reply, sender);
        if (room) await room;
      } else this.#chunks.get((decode(bytes) as ProtocolRefusal).batch)?.onRefusedBy(release);
    }
  }

  #senderOf({ sender: id, server, sentAt }: ReplyEnvelope): ReplySender {
    const heardAt = now();
    const known = this.#senders.get(id);
    if (known) return Object.assign(known, { heardAt });
    for (const [other, sender] of this.#senders)
      if (heardAt - sender.heardAt > FORGET_MS) this.#senders.delete(other);
    const sender = {
      server,
      offset: heardAt - sentAt,
      sequence: 0,
      heardAt,
      activities: [],
      framedAt: 0,
      pieces: [],
    };
    this.#senders.set(id, sender);
    return sender;
  }

  #deliver(reply: Reply, sender: ReplySender): Promise<void> | undefined {
    const { server, offset } = sender;
    if (reply.type === 'frame') {
      sender.framedAt = now();
      sender.activities = reply.lanes.flatMap((state) => {
        const remote = this.#chunks.get(state.chunk);
        if (!remote) return [];
        remote.onTakenBy(server);
        return { ...fromLaneState(state, remote.chunk, offset), host: server?.host };
      });
      return undefined;
    }
    this.#chunks.get(reply.chunk)?.onTakenBy(server);
    // The chunk is gone now if its server runs the wrong function.
    return this.#chunks.get(reply.chunk)?.receive(reply, offset);
  }
}
