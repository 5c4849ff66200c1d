import { setTimeout } from 'node:timers/promises';
import type { Job } from 'bullmq';
import { now } from '../../base/clock.js';
import { type Activity, type Chunk, failedResult, inPlaceOf } from '../../engines/engine.js';
import { reasonOf } from '../../text/describe.js';
import { decode } from '../../wire/codec.js';
import { packError } from '../../wire/errors.js';
import type { TaskResults, TextMessage } from '../../wire/messages.js';
import {
  BEAT_MS,
  type JobData,
  type PostedChunk,
  PROTOCOL,
  type Refusal,
  type Reply,
  type ServerIdentity,
} from '../protocol.js';
import type { Connections } from '../redis/connections.js';
import { Roster } from '../redis/roster.js';
import { Shelf } from '../redis/shelf.js';
import { describeMismatch, FIRST_RELEASE, type Release, thisRelease } from '../release.js';
import { sealReport, undecodable, unseal } from '../seal.js';
import { Link } from './link.js';
import type { Running, Threads } from './threads.js';

/** A chunk whose server was lost this often is taken to be the cause, and is not run again. */
const LOSS_LIMIT = 3;

/** What a server lends to the work of each of its callers. */
export interface ClientOwner {
  readonly id: string;
  readonly identity: ServerIdentity;
  readonly connections: Connections;
  readonly queue: string;
  readonly threads: Threads;
  /** Once it is, chunks are handed back instead of started. */
  readonly closing: boolean;
  /** Takes what a thread says outside any chunk. */
  heard(message: TextMessage): Promise<void> | undefined;
  finished(items: number): void;
  troubled(reason: unknown): void;
}

/** One caller, as a server sees it: runs its chunks, reports on them, and obeys its commands. */
export class Client {
  /** When it last had a chunk here; `Infinity` while it has one. */
  busyAt = Infinity;
  readonly #server: ClientOwner;
  readonly #link: Link;
  readonly #shelf: Shelf;
  readonly #frameMs: number;
  readonly #running = new Map<Chunk, { number: number; running: Running }>();
  #jobs = 0;
  #framedAt = -Infinity;
  #showing = false;
  #reporting = false;

  constructor(server: ClientOwner, { caller, frameMs }: JobData) {
    this.#server = server;
    this.#frameMs = frameMs;
    const owner = {
      identity: server.identity,
      updated: () => this.#obey(),
      troubled: (reason: unknown) => server.troubled(reason),
    };
    this.#link = new Link(server.connections, server.queue, caller, owner);
    this.#shelf = new Shelf(server.connections, server.queue, caller);
  }

  running(): Running[] {
    return [...this.#running.values()].map(({ running }) => running);
  }

  /** Resolves once the outcome is in Redis. Until then the job stays locked, for BullMQ to recover if we die. */
  async process(job: Job<JobData>): Promise<void> {
    const { batch: number, release = FIRST_RELEASE } = job.data;
    const link = this.#link;
    this.#jobs++;
    this.busyAt = Infinity;
    if (!link.callerAlive) await link.flush();
    link.send(await (release.protocol === PROTOCOL ? this.#answer(job) : this.#refuse(number, release)));
    await link.flush();
    if (--this.#jobs === 0) this.busyAt = now();
  }

  /** Sends what has gathered, with a frame if one is due, and looks for commands. */
  report(activities: readonly Activity[], time: number): void {
    if (this.#reporting) return;
    const lanes = activities.flatMap(({ chunk, lane, ...state }) => {
      const running = this.#running.get(chunk);
      return running ? { ...state, chunk: running.number, lane: this.#nameOf(lane) } : [];
    });
    if (time - this.#framedAt >= this.#frameMs && (lanes.length > 0 || this.#showing)) {
      this.#link.send({ type: 'frame', lanes });
      this.#framedAt = time;
      this.#showing = lanes.length > 0;
    }
    this.#reporting = true;
    this.#link.flush().then(() => {
      this.#reporting = false;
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

  /** While servers are being upgraded, the caller goes on as long as the queue has one that can take its work. */
  async #refuse(batch: number, release: Release): Promise<Refusal> {
    const { connections, queue } = this.#server;
    if ((await new Roster(connections.main, queue, release.protocol).countThreads()) === 0)
      return { type: 'broke', batch, message: describeMismatch(queue, thisRelease(), release) };
    // Otherwise this thread, being idle, would take the chunk again at once.
    await setTimeout(BEAT_MS / 10);
    return { type: 'done', batch, ms: Infinity };
  }

  async #run({ data: { batch: chunk, body }, stalledCounter }: Job<JobData>): Promise<number> {
    const wanted = (): boolean => !this.#server.closing && !this.#link.commandFor(chunk);
    const bytes =
      typeof body === 'string' ? Buffer.from(body, 'base64') : await this.#shelf.get(chunk, body, wanted);
    if (!bytes || !wanted()) return Infinity;
    const startedAt = now();
    const posted = decode(bytes) as PostedChunk;
    if (stalledCounter >= LOSS_LIMIT) {
      const cause = packError(new Error(`its server was lost ${LOSS_LIMIT} times`));
      for (const at of posted.data.items.keys())
        this.#sendReport(chunk, failedResult(at, { kind: 'crashed', cause }));
      return Infinity;
    }
    const items = this.#unsealLeading(chunk, posted.data.items);
    if (items.length === 0) return Infinity;
    const decodeMs = now() - startedAt;

    const running = this.#server.threads.run(
      { ...posted, data: { ...posted.data, items } },
      {
        onResults: (report, lane) => this.#sendReport(chunk, report, lane && this.#nameOf(lane)),
        onReturned: (position) => this.#return(chunk, position),
        heard: (message) => this.#relay(chunk, message),
      },
    );
    this.#running.set(running.chunk, { number: chunk, running });
    try {
      return decodeMs + (await running.done);
    } finally {
      this.#running.delete(running.chunk);
    }
  }

  /** An item that this Node cannot decode fails once it leads a chunk. Until then it goes back with those after it. */
  #unsealLeading(chunk: number, sealed: readonly unknown[]): unknown[] {
    const items: unknown[] = [];
    try {
      for (const item of sealed) items.push(unseal(item));
    } catch (reason) {
      if (items.length > 0) this.#return(chunk, items.length);
      else this.#sendReport(chunk, failedResult(0, undecodable('server', reason)));
    }
    return items;
  }

  #return(chunk: number, position: number): void {
    this.#link.send({ type: 'returned', chunk, position });
    void this.#link.flush();
  }

  /** A result that cannot cross the network fails its own item, and no other. */
  #sendReport(chunk: number, report: TaskResults, lane?: string): void {
    const { values, notes } = report;
    try {
      this.#link.send({ type: 'reported', chunk, sealed: sealReport(report), lane });
      this.#server.finished(values.length);
      // A failure goes at once, since it may be the signal to stop.
      if (notes?.some(({ failure }) => failure)) void this.#link.flush();
    } catch (error) {
      for (const part of inPlaceOf(report, error)) this.#sendReport(chunk, part, lane);
    }
  }

  #relay(chunk: number, message: TextMessage): Promise<void> | undefined {
    try {
      return this.#link.send({ type: 'heard', chunk, message });
    } catch {
      // It is too large to send.
      return this.#server.heard(message);
    }
  }

  #obey(): void {
    for (const { number, running } of this.#running.values()) {
      const command = this.#link.commandFor(number);
      if (command) running[command]();
    }
  }

  #nameOf(lane: string): string {
    return `${this.#server.id}/${lane}`;
  }
}
