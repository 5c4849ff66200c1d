import type { Activity, Chunk, Host, Lanes } from '../../engines/engine.js';
import type { ClusterOptions } from '../options.js';
import { Connection, type ConnectionOwner } from './connection.js';
import { RemoteChunk, type RemoteChunkOwner } from './remote-chunk.js';
import { Replies } from './replies.js';
import type { Warnings } from './warnings.js';

/** A remote thread rests for a few ms between chunks, which is 2% of this. */
const CHUNK_MS = 125;
/** One chunk for each remote thread to run, and one to wait in the queue for it. */
const CHUNKS_PER_THREAD = 2;

/** The cluster engine at work for one pool. */
export class ClusterLanes implements Lanes, ConnectionOwner, RemoteChunkOwner {
  readonly depth = 1;
  readonly chunkMs = CHUNK_MS;
  readonly copies = true;
  readonly remote = true;
  readonly chunks = new Map<number, RemoteChunk>();
  readonly replies: Replies;
  readonly host: Host;
  readonly warnings: Warnings;
  readonly #options: ClusterOptions;
  #connection: Connection | undefined;
  #threads: number | undefined;
  #sent = 0;

  constructor(options: ClusterOptions, host: Host, warnings: Warnings) {
    this.#options = options;
    this.host = host;
    this.warnings = warnings;
    this.replies = new Replies(this.chunks, host.frameMs);
  }

  get count(): number {
    return Math.max(1, CHUNKS_PER_THREAD * (this.#threads ?? 0));
  }

  get waiting(): string | undefined {
    if (this.#threads === undefined || (this.#connection?.missed ?? 0) > 1) return 'waiting for Redis';
    return this.#threads === 0 ? 'waiting for a server' : undefined;
  }

  counted(threads: number): void {
    this.#threads = threads;
    this.host.onResize();
  }

  failed(reason: unknown): void {
    this.host.onFatalError(reason);
    for (const remote of [...this.chunks.values()]) remote.end(Infinity);
  }

  forget(number: number): boolean {
    return this.chunks.delete(number);
  }

  send(chunk: Chunk): void {
    if (this.#sent === 0) this.warnings.checkOptions();
    if (!this.#connection || this.#connection.closing) this.#connection = new Connection(this.#options, this);
    this.#connection.used = true;
    const number = ++this.#sent;
    const remote = new RemoteChunk(number, chunk, this, this.#connection.use);
    this.chunks.set(number, remote);
    remote.post();
  }

  recall(chunk: Chunk): void {
    this.#remoteOf(chunk)?.recall();
  }

  abort(chunk: Chunk): void {
    this.#remoteOf(chunk)?.abort();
  }

  sample(): Activity[] {
    return this.chunks.size === 0 ? [] : this.replies.activities();
  }

  async close(): Promise<void> {
    await this.#connection?.close();
  }

  #remoteOf(chunk: Chunk): RemoteChunk | undefined {
    return [...this.chunks.values()].find((remote) => remote.chunk === chunk);
  }
}
