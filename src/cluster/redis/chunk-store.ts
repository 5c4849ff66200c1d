import type { Redis } from 'ioredis';
import { CALLER_TTL_MS, keys, PIECE_BYTES, splitIntoPieces } from '../protocol.js';
import type { BandwidthLimiter } from './bandwidth-limiter.js';
import type { Connections } from './connections.js';

const PUT = `
  redis.call('HSET', KEYS[1], unpack(ARGV))
  redis.call('PEXPIRE', KEYS[1], ${CALLER_TTL_MS})`;

/**
 * A caller's chunks that are too large to be stored in their jobs. A server can renew a job's lock only once
 * the whole job has reached it, so it fetches these chunks afterwards, a few pieces at a time.
 */
export class ChunkStore {
  readonly key: string;
  readonly #redis: Redis;
  readonly #bandwidth: BandwidthLimiter;

  constructor({ main, bandwidth }: Connections, queue: string, caller: string) {
    this.key = keys.store(queue, caller);
    this.#redis = main;
    this.#bandwidth = bandwidth;
  }

  /** Resolves with whether all of it was stored. It stops once it is no longer `wanted`. */
  put(chunk: number, bytes: Buffer, wanted: () => boolean): Promise<boolean> {
    const pieces = splitIntoPieces(bytes);
    return this.#inGroups(chunk, bytes.length, async (fields, from) => {
      if (!wanted()) return false;
      await this.#redis.eval(PUT, 1, this.key, ...fields.flatMap((field, at) => [field, pieces[from + at]]));
      return true;
    });
  }

  /** Resolves with `undefined` if Redis has lost a piece, or if the chunk is no longer `wanted`. */
  async get(chunk: number, length: number, wanted: () => boolean): Promise<Buffer | undefined> {
    const pieces: Buffer[] = [];
    const whole = await this.#inGroups(chunk, length, async (fields) => {
      if (!wanted()) return false;
      const found = await this.#redis.hmgetBuffer(this.key, ...fields);
      return found.every((piece) => piece && pieces.push(piece));
    });
    return whole ? Buffer.concat(pieces) : undefined;
  }

  async remove(chunk: number, length: number): Promise<void> {
    await this.#redis.hdel(this.key, ...fieldsOf(chunk, length));
  }

  async #inGroups(
    chunk: number,
    length: number,
    move: (fields: string[], from: number) => Promise<boolean>,
  ): Promise<boolean> {
    const all = fieldsOf(chunk, length);
    for (let from = 0; from < all.length; ) {
      const fields = all.slice(from, from + this.#bandwidth.pieces);
      const bytes = Math.min(fields.length * PIECE_BYTES, length - from * PIECE_BYTES);
      if (!(await this.#bandwidth.carry(bytes, () => move(fields, from)))) return false;
      from += fields.length;
    }
    return true;
  }
}

function fieldsOf(chunk: number, length: number): string[] {
  return Array.from({ length: Math.ceil(length / PIECE_BYTES) }, (_, at) => `${chunk}.${at}`);
}
