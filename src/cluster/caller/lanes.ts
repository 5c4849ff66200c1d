import { type Activity, type Chunk, closedBeforeReady, type Host, type Lanes } from '../../engines/engine.js';
import type { WorkerStack } from '../../engines/stacks/inspector.js';
import type { ClusterOptions } from '../options.js';
import { CallerConnection, type ConnectionOwner } from './connection.js';
import { RemoteChunk, type RemoteChunkOwner } from './remote-chunk.js';
import { Replies } from './replies.js';
import type { MismatchWarnings } from './warnings.js';

/** A remote thread is idle for a few ms between chunks, which is 2% of this. */
const CHUNK_MS = 125;
/** One chunk for each remote thread to run, and one to wait in the queue for it. */
const CHUNKS_PER_THREAD = 2;

/** The running cluster engine of one pool. */
export class ClusterLanes implements Lanes, ConnectionOwner, RemoteChunkOwner {
  readonly depth = 1;
  readonly chunkMs = CHUNK_MS;
  readonly copies = true;
  readonly remote = true;
  readonly chunks = new Map<number, RemoteChunk>();
  readonly replies: Replies;
  readonly host: Host;
  readonly warnings: MismatchWarnings;
  readonly #options: ClusterOptions;
  /** The callers of `ready`. */
  readonly #waiters: { resolve(): void; reject(reason: unknown): void }[] = [];
  #connection: CallerConnection | undefined;
  #threads: number | undefined;
  #sent = 0;

  constructor(options: ClusterOptions, host: Host, warnings: MismatchWarnings) {
    this.#options = options;
    this.host = host;
    this.warnings = warnings;
    this.replies = new Replies(this.chunks, host.frameMs);
  }

  get count(): number {
    return Math.max(1, CHUNKS_PER_THREAD * (this.#threads ?? 0));
  }

  get isBusy(): boolean {
    return this.chunks.size > 0 || this.#waiters.length > 0;
  }

  get waiting(): string | undefined {
    if (this.#threads === undefined || (this.#connection?.missed ?? 0) > 1) return 'waiting for Redis';
    return this.#threads === 0 ? 'waiting for a server' : undefined;
  }

  onThreadCount(threads: number): void {
    this.#threads = threads;
    if (threads > 0) for (const { resolve } of this.#waiters.splice(0)) resolve();
    this.host.onResize();
  }

  onFailure(reason: unknown): void {
    this.#rejectWaiters(reason);
    this.host.onFatalError(reason);
    for (const remote of [...this.chunks.values()]) remote.end(Infinity);
  }

  forget(number: number): boolean {
    return this.chunks.delete(number);
  }

  /** Resolves once the queue has a server. A server registers only after its `setup` has finished. */
  ready(): Promise<void> {
    return new Promise((resolve, reject) => {
      this.#waiters.push({ resolve, reject });
      this.#connect();
    });
  }

  send(chunk: Chunk): void {
    if (this.#sent === 0) this.warnings.checkOptions();
    const number = ++this.#sent;
    const remote = new RemoteChunk(number, chunk, this, this.#connect().use);
    this.chunks.set(number, remote);
    remote.post();
  }

  recall(chunk: Chunk): void {
    this.#remoteOf(chunk)?.recall();
  }

  abort(chunk: Chunk, { force = false } = {}): void {
    this.#remoteOf(chunk)?.abort(force);
  }

  sample(): Activity[] {
    return this.chunks.size === 0 ? [] : this.replies.activities();
  }

  /** A server reads the stacks of its silent tasks without being asked. */
  async readStack({ stack }: Activity): Promise<WorkerStack> {
    return stack;
  }

  async close(): Promise<void> {
    this.#rejectWaiters(closedBeforeReady());
    await this.#connection?.close();
  }

  #connect(): CallerConnection {
    if (!this.#connection || this.#connection.closing)
      this.#connection = new CallerConnection(this.#options, this);
    this.#connection.used = true;
    return this.#connection;
  }

  #rejectWaiters(reason: unknown): void {
    for (const { reject } of this.#waiters.splice(0)) reject(reason);
  }

  #remoteOf(chunk: Chunk): RemoteChunk | undefined {
    return [...this.chunks.values()].find((remote) => remote.chunk === chunk);
  }
}
