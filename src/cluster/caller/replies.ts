import { now } from '../../base/clock.js';
import type { Activity } from '../../pool/engines/engine.js';
import { decode } from '../../wire/codec.js';
import { BEAT_MS, type Envelope, type Reply } from '../protocol.js';
import type { RemoteFlight } from './remote-flight.js';

interface Sender {
  sequence: number;
  /** Turns a time on its clock into one on ours. It is fixed, so that its writes keep their order. */
  readonly offset: number;
  activities: Activity[];
  framedAt: number;
}

/** Takes each reply, once, to its flight, and keeps the latest frame of each server. */
export class Replies {
  readonly #flights: ReadonlyMap<number, RemoteFlight>;
  readonly #staleMs: number;
  readonly #senders = new Map<string, Sender>();

  constructor(flights: ReadonlyMap<number, RemoteFlight>, frameMs: number) {
    this.#flights = flights;
    this.#staleMs = frameMs + 2 * BEAT_MS;
  }

  /** What the remote threads are doing. A server that has fallen silent loses its rows. */
  activities(): Activity[] {
    const time = now();
    const fresh = [...this.#senders.values()].filter(({ framedAt }) => time - framedAt < this.#staleMs);
    return fresh.flatMap(({ activities }) => activities);
  }

  /** Resolves once there is room for more. */
  async receive({ sender: id, sequence, sentAt, replies }: Envelope): Promise<void> {
    const sender = this.#senders.get(id) ?? {
      sequence: 0,
      offset: now() - sentAt,
      activities: [],
      framedAt: 0,
    };
    this.#senders.set(id, sender);
    if (sequence <= sender.sequence) return;
    sender.sequence = sequence;
    for (const reply of replies) {
      const room = this.#deliver(decode(reply) as Reply, sender);
      if (room) await room;
    }
  }

  #deliver(reply: Reply, sender: Sender): Promise<void> | undefined {
    if (reply.type === 'frame') {
      sender.framedAt = now();
      sender.activities = reply.threads.flatMap((state) => {
        const batch = this.#flights.get(state.batch)?.batch;
        return batch ? { ...state, batch, host: reply.host, startedAt: state.startedAt + sender.offset } : [];
      });
      return undefined;
    }
    if (reply.type === 'heard' && reply.remark.type === 'write') {
      reply.remark.stamp = Math.min(reply.remark.stamp + sender.offset, now());
    }
    return this.#flights.get(reply.batch)?.receive(reply);
  }
}
