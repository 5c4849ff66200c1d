import { setTimeout } from 'node:timers/promises';
import type { Job } from 'bullmq';
import { now } from '../../base/clock.js';
import { reasonOf } from '../../display/text/describe.js';
import { type Activity, type Chunk, failedResult, inPlaceOf, uncloneable } from '../../engines/engine.js';
import { decode } from '../../wire/codec.js';
import { packError } from '../../wire/errors.js';
import type { TaskResults, TextMessage } from '../../wire/messages.js';
import { fromPostedChunk, toLaneState, toPostedResults, toPostedText } from '../convert.js';
import {
  HEARTBEAT_MS,
  type JobData,
  type PostedChunk,
  PROTOCOL,
  type ProtocolRefusal,
  type Release,
  type Reply,
  type ServerIdentity,
} from '../protocol.js';
import { ChunkStore } from '../redis/chunk-store.js';
import type { Connections } from '../redis/connections.js';
import { ServerRegistry } from '../redis/server-registry.js';
import { describeMismatch, FIRST_RELEASE, thisRelease } from '../release.js';
import { seal, undecodable, unseal } from '../seal.js';
import { ReplyChannel } from './reply-channel.js';
import type { RunningChunk, ServerLanes } from './server-lanes.js';

/** A chunk that has lost its server this many times is assumed to be the cause, and does not run again. */
const MAX_SERVER_LOSSES = 3;

/** What the handlers of one server share. */
export interface ServerContext {
  readonly id: string;
  readonly identity: ServerIdentity;
  readonly connections: Connections;
  readonly queue: string;
  readonly threads: ServerLanes;
  /** A closing server hands chunks back instead of starting them. */
  readonly closing: boolean;
  /** Prints text in the server's own log. */
  onOutput(message: TextMessage): Promise<void> | undefined;
  onFinished(items: number): void;
  onRedisError(reason: unknown): void;
}

/** Serves one caller: runs its chunks, sends their outcomes, and applies its commands. */
export class CallerHandler {
  /** When the caller last had a chunk here, or `Infinity` while it has one. */
  busyAt = Infinity;
  readonly #server: ServerContext;
  readonly #channel: ReplyChannel;
  readonly #store: ChunkStore;
  readonly #frameMs: number;
  readonly #running = new Map<Chunk, { number: number; running: RunningChunk }>();
  #jobs = 0;
  #framedAt = -Infinity;
  #hasRows = false;
  #isReporting = false;

  constructor(server: ServerContext, { caller, frameMs }: JobData) {
    this.#server = server;
    this.#frameMs = frameMs;
    const owner = {
      identity: server.identity,
      onCommands: () => this.#applyCommands(),
      onRedisError: (reason: unknown) => server.onRedisError(reason),
    };
    this.#channel = new ReplyChannel(server.connections, server.queue, caller, owner);
    this.#store = new ChunkStore(server.connections, server.queue, caller);
  }

  running(): RunningChunk[] {
    return [...this.#running.values()].map(({ running }) => running);
  }

  /** Resolves once the outcome is in Redis. Until then the job stays locked, so BullMQ recovers it if this server dies. */
  async process(job: Job<JobData>): Promise<void> {
    const { batch: number, release = FIRST_RELEASE } = job.data;
    const channel = this.#channel;
    this.#jobs++;
    this.busyAt = Infinity;
    if (!channel.callerAlive) await channel.flush();
    channel.send(await (release.protocol === PROTOCOL ? this.#answer(job) : this.#refuse(number, release)));
    await channel.flush();
    if (--this.#jobs === 0) this.busyAt = now();
  }

  /** Sends the buffered replies, with a progress frame if one is due, and reads the caller's commands. */
  report(activities: readonly Activity[], time: number): void {
    if (this.#isReporting) return;
    const lanes = activities.flatMap((activity) => {
      const running = this.#running.get(activity.chunk);
      return running ? toLaneState(activity, running.number, this.#nameOf(activity.lane)) : [];
    });
    if (time - this.#framedAt >= this.#frameMs && (lanes.length > 0 || this.#hasRows)) {
      this.#channel.send({ type: 'frame', lanes });
      this.#framedAt = time;
      this.#hasRows = lanes.length > 0;
    }
    this.#isReporting = true;
    this.#channel.flush().then(() => {
      this.#isReporting = false;
    });
  }

  async #answer(job: Job<JobData>): Promise<Reply> {
    const chunk = job.data.batch;
    try {
      return { type: 'ended', chunk, ms: await this.#run(job) };
    } catch (reason) {
      return {
        type: 'broke',
        chunk,
        message: `${reasonOf(reason)} (on the server ${this.#server.identity.host})`,
      };
    }
  }

  /** During an upgrade, the caller's work goes on as long as the queue has a server with its protocol. */
  async #refuse(batch: number, release: Release): Promise<ProtocolRefusal> {
    const { connections, queue } = this.#server;
    if ((await new ServerRegistry(connections.main, queue, release.protocol).countThreads()) === 0)
      return { type: 'broke', batch, message: describeMismatch(queue, thisRelease(), release) };
    // Without a delay, this idle server would take the same chunk again at once.
    await setTimeout(HEARTBEAT_MS / 10);
    return { type: 'done', batch, ms: Infinity };
  }

  async #run({ data: { batch: chunk, body }, stalledCounter }: Job<JobData>): Promise<number> {
    const wanted = (): boolean => !this.#server.closing && !this.#channel.commandFor(chunk);
    const bytes =
      typeof body === 'string' ? Buffer.from(body, 'base64') : await this.#store.get(chunk, body, wanted);
    if (!bytes || !wanted()) return Infinity;
    const startedAt = now();
    const posted = decode(bytes) as PostedChunk;
    if (stalledCounter >= MAX_SERVER_LOSSES) {
      const cause = packError(new Error(`its server was lost ${MAX_SERVER_LOSSES} times`));
      for (const at of posted.data.items.keys())
        this.#sendResults(chunk, failedResult(at, { kind: 'crashed', cause }));
      return Infinity;
    }
    const items = this.#unsealLeading(chunk, posted.data.items);
    if (items.length === 0) return Infinity;
    const decodeMs = now() - startedAt;

    const running = this.#server.threads.run(fromPostedChunk(posted, items), {
      onResults: (results, lane) => this.#sendResults(chunk, results, lane && this.#nameOf(lane)),
      onReturned: (position) => this.#return(chunk, position),
      onOutput: (message) => this.#relay(chunk, message),
      onMessage: (position, message) => this.#sendMessage(chunk, position, message),
    });
    if (!running) return Infinity;
    this.#running.set(running.chunk, { number: chunk, running });
    try {
      return decodeMs + (await running.done);
    } finally {
      this.#running.delete(running.chunk);
    }
  }

  /** An item that this Node cannot decode fails if it is first in its chunk. Otherwise it is returned with the items after it. */
  #unsealLeading(chunk: number, sealed: readonly unknown[]): unknown[] {
    const items: unknown[] = [];
    try {
      for (const item of sealed) items.push(unseal(item));
    } catch (reason) {
      if (items.length > 0) this.#return(chunk, items.length);
      else this.#sendResults(chunk, failedResult(0, undecodable('server', reason)));
    }
    return items;
  }

  #return(chunk: number, position: number): void {
    this.#channel.send({ type: 'returned', chunk, position });
    void this.#channel.flush();
  }

  /** A result that cannot cross the network fails its own item, and no other. */
  #sendResults(chunk: number, results: TaskResults, lane?: string): void {
    const { values, details } = results;
    try {
      this.#channel.send({ type: 'reported', chunk, sealed: toPostedResults(results), lane });
      this.#server.onFinished(values.length);
      // A failure is sent at once, because it may stop the batch.
      if (details?.some(({ failure }) => failure)) void this.#channel.flush();
    } catch (error) {
      for (const part of inPlaceOf(results, error)) this.#sendResults(chunk, part, lane);
    }
  }

  /** A message that cannot cross the network fails its task. The caller ignores all that the task sends after that. */
  #sendMessage(chunk: number, position: number, message: unknown): Promise<void> | undefined {
    try {
      return this.#channel.send({ type: 'message', chunk, position, sealed: seal(message) });
    } catch (error) {
      const cause = new TypeError(`a message from \`job.send\`: ${reasonOf(error)}`);
      return void this.#sendResults(chunk, failedResult(position, uncloneable(cause)));
    }
  }

  #relay(chunk: number, message: TextMessage): Promise<void> | undefined {
    try {
      return this.#channel.send({ type: 'heard', chunk, message: toPostedText(message) });
    } catch {
      // It is too large to send.
      return this.#server.onOutput(message);
    }
  }

  #applyCommands(): void {
    for (const { number, running } of this.#running.values()) {
      const command = this.#channel.commandFor(number);
      if (command) running[command]();
    }
  }

  #nameOf(lane: string): string {
    return `${this.#server.id}/${lane}`;
  }
}
