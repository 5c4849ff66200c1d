import { now } from '../../base/clock.js';
import type { Activity } from '../../engines/engine.js';
import { decode } from '../../wire/codec.js';
import { BEAT_MS, type Envelope, type Reply } from '../protocol.js';
import type { RemoteChunk } from './remote-chunk.js';

interface Sender {
  sequence: number;
  /** Turns a time on its clock into one on ours. It is fixed, so that its writes keep their order. */
  readonly offset: number;
  activities: Activity[];
  framedAt: number;
  /** What has come of a long reply. */
  pieces: Uint8Array[];
}

/** Adds a piece to those before it, and gives the reply once it is whole. */
function join(pieces: Uint8Array[], bytes: Uint8Array, [index, count]: readonly number[]): Uint8Array[] {
  if (index === pieces.length) pieces.push(bytes);
  return pieces.length === count ? [Buffer.concat(pieces.splice(0))] : [];
}

/** Takes each reply, once, to its chunk, and keeps the latest frame of each server. */
export class Replies {
  readonly #chunks: ReadonlyMap<number, RemoteChunk>;
  readonly #staleMs: number;
  readonly #senders = new Map<string, Sender>();

  constructor(chunks: ReadonlyMap<number, RemoteChunk>, frameMs: number) {
    this.#chunks = chunks;
    this.#staleMs = frameMs + 2 * BEAT_MS;
  }

  /** What the remote threads are doing. A server that has fallen silent loses its rows. */
  activities(): Activity[] {
    const time = now();
    const fresh = [...this.#senders.values()].filter(({ framedAt }) => time - framedAt < this.#staleMs);
    return fresh.flatMap(({ activities }) => activities);
  }

  /** Resolves once there is room for more. */
  async receive({ sender: id, sequence, sentAt, replies, piece }: Envelope): Promise<void> {
    const sender = this.#senders.get(id) ?? {
      sequence: 0,
      offset: now() - sentAt,
      activities: [],
      framedAt: 0,
      pieces: [],
    };
    this.#senders.set(id, sender);
    if (sequence <= sender.sequence) return;
    // Redis has lost the envelopes in a gap. The items that they would have settled run again.
    if (sequence > sender.sequence + 1) sender.pieces = [];
    sender.sequence = sequence;
    for (const reply of piece ? join(sender.pieces, replies[0], piece) : replies) {
      const room = this.#deliver(decode(reply) as Reply, sender);
      if (room) await room;
    }
  }

  #deliver(reply: Reply, sender: Sender): Promise<void> | undefined {
    if (reply.type === 'frame') {
      sender.framedAt = now();
      sender.activities = reply.threads.flatMap((state) => {
        const chunk = this.#chunks.get(state.batch)?.chunk;
        const children = state.children.map((child) => ({
          ...child,
          startedAt: child.startedAt + sender.offset,
        }));
        return chunk
          ? { ...state, chunk, children, host: reply.host, startedAt: state.startedAt + sender.offset }
          : [];
      });
      return undefined;
    }
    if (reply.type === 'heard' && reply.message.type === 'write') {
      reply.message.stamp = Math.min(reply.message.stamp + sender.offset, now());
    }
    if (reply.type === 'settled') {
      const ours = <Timed extends { startedAt: number }>(timed: Timed): Timed => ({
        ...timed,
        startedAt: timed.startedAt + sender.offset,
      });
      reply.report = { ...ours(reply.report), notes: reply.report.notes?.map(ours) };
    }
    return this.#chunks.get(reply.batch)?.receive(reply);
  }
}
