import type {
  Activity,
  Batch,
  Flight,
  Listener,
  Session,
  SessionContext,
} from '../../pool/engines/engine.js';
import type { ClusterOptions } from '../options.js';
import { Connection, type ConnectionOwner } from './connection.js';
import { RemoteFlight } from './remote-flight.js';
import { Replies } from './replies.js';

/** A batch costs about a millisecond of round trips, which is 2% of this. */
const BATCH_MS = 50;
/** One batch for each remote thread to run, and one to wait in the queue for it. */
const BATCHES_PER_THREAD = 2;

/** The cluster engine at work for one pool. */
export class ClusterSession implements Session, ConnectionOwner {
  readonly batchMs = BATCH_MS;
  readonly flights = new Map<number, RemoteFlight>();
  readonly replies: Replies;
  readonly #options: ClusterOptions;
  readonly #context: SessionContext;
  #connection: Connection | undefined;
  #threads: number | undefined;
  #batches = 0;

  constructor(options: ClusterOptions, context: SessionContext) {
    this.#options = options;
    this.#context = context;
    this.replies = new Replies(this.flights, context.frameMs);
  }

  get capacity(): number {
    return Math.max(1, BATCHES_PER_THREAD * (this.#threads ?? 0));
  }

  get waiting(): string | undefined {
    if (this.#threads === undefined || (this.#connection?.missed ?? 0) > 1) return 'waiting for Redis';
    return this.#threads === 0 ? 'waiting for a server' : undefined;
  }

  counted(threads: number): void {
    this.#threads = threads;
    this.#context.resized();
  }

  start(batch: Batch, listener: Listener): Flight {
    if (!this.#connection || this.#connection.closing) this.#connection = new Connection(this.#options, this);
    this.#connection.used = true;
    const number = ++this.#batches;
    const flight = new RemoteFlight(number, batch, listener, this.#connection.use);
    const land = (): boolean => this.flights.delete(number);
    this.flights.set(number, flight);
    flight.done.then(land, land);
    flight.post(this.#context.frameMs);
    return flight;
  }

  sample(): Activity[] {
    return this.flights.size === 0 ? [] : this.replies.activities();
  }

  async close(): Promise<void> {
    await this.#connection?.close();
  }
}
