import { hostname } from 'node:os';
import type { Job } from 'bullmq';
import { now } from '../../base/clock.js';
import { type Activity, type Chunk, failureReport } from '../../engines/engine.js';
import { reasonOf } from '../../text/describe.js';
import { decode } from '../../wire/codec.js';
import { packError } from '../../wire/errors.js';
import { type Report, sliceReport, type TextMessage } from '../../wire/messages.js';
import type { JobData, Parcel } from '../protocol.js';
import type { Connections } from '../redis/connections.js';
import { Shelf } from '../redis/shelf.js';
import { Link } from './link.js';
import type { Running, Threads } from './threads.js';

/** A batch whose server was lost this often is taken to be the cause, and is not run again. */
const LOSS_LIMIT = 3;

/** What a server lends to the work of each of its callers. */
export interface Host {
  readonly id: string;
  readonly connections: Connections;
  readonly queue: string;
  readonly threads: Threads;
  /** Once it is, batches are handed back instead of started. */
  readonly closing: boolean;
  /** Takes what a thread says outside any batch. */
  heard(message: TextMessage): Promise<void> | undefined;
  finished(items: number): void;
  troubled(reason: unknown): void;
}

/** One caller, as a server sees it: runs its batches, reports on them, and obeys its commands. */
export class Client {
  /** When it last had a batch here; `Infinity` while it has one. */
  busyAt = Infinity;
  readonly #host: Host;
  readonly #link: Link;
  readonly #shelf: Shelf;
  readonly #frameMs: number;
  readonly #running = new Map<Chunk, { batch: number; running: Running }>();
  #jobs = 0;
  #framedAt = -Infinity;
  #showing = false;
  #reporting = false;

  constructor(host: Host, { caller, frameMs }: JobData) {
    this.#host = host;
    this.#frameMs = frameMs;
    const owner = { updated: () => this.#obey(), troubled: (reason: unknown) => host.troubled(reason) };
    this.#link = new Link(host.connections, host.queue, caller, owner);
    this.#shelf = new Shelf(host.connections, host.queue, caller);
  }

  running(): Running[] {
    return [...this.#running.values()].map(({ running }) => running);
  }

  /** Resolves once the outcome is in Redis. Until then the job stays locked, for BullMQ to recover if we die. */
  async process(job: Job<JobData>): Promise<void> {
    const { batch } = job.data;
    const link = this.#link;
    this.#jobs++;
    this.busyAt = Infinity;
    if (!link.callerAlive) await link.flush();
    try {
      const ms = await this.#run(job);
      link.send({ type: 'done', batch, ms });
    } catch (reason) {
      link.send({ type: 'broke', batch, message: `${reasonOf(reason)} (on the server ${hostname()})` });
    }
    await link.flush();
    if (--this.#jobs === 0) this.busyAt = now();
  }

  /** Sends what has gathered, with a frame if one is due, and looks for commands. */
  report(activities: readonly Activity[], time: number): void {
    if (this.#reporting) return;
    const threads = activities.flatMap(({ chunk, lane, ...state }) => {
      const running = this.#running.get(chunk);
      return running ? { ...state, batch: running.batch, lane: this.#nameOf(lane) } : [];
    });
    if (time - this.#framedAt >= this.#frameMs && (threads.length > 0 || this.#showing)) {
      this.#link.send({ type: 'frame', host: hostname(), threads });
      this.#framedAt = time;
      this.#showing = threads.length > 0;
    }
    this.#reporting = true;
    this.#link.flush().then(() => {
      this.#reporting = false;
    });
  }

  async #run({ data: { batch, parcel }, stalledCounter }: Job<JobData>): Promise<number> {
    const wanted = (): boolean => !this.#host.closing && !this.#link.commandFor(batch);
    const bytes =
      typeof parcel === 'string'
        ? Buffer.from(parcel, 'base64')
        : await this.#shelf.get(batch, parcel, wanted);
    if (!bytes || !wanted()) return Infinity;
    const startedAt = now();
    const decoded = decode(bytes) as Parcel;
    const decodeMs = now() - startedAt;
    if (stalledCounter >= LOSS_LIMIT) {
      const cause = packError(new Error(`its server was lost ${LOSS_LIMIT} times`));
      for (const at of decoded.data.items.keys())
        this.#settle(batch, failureReport(at, { kind: 'crashed', cause }));
      return Infinity;
    }

    const running = this.#host.threads.run(decoded, {
      reported: (report, lane) => this.#settle(batch, report, lane && this.#nameOf(lane)),
      returned: (position) => {
        this.#link.send({ type: 'returned', batch, position });
        void this.#link.flush();
      },
      heard: (message) => this.#relay(batch, message),
    });
    this.#running.set(running.chunk, { batch, running });
    try {
      return decodeMs + (await running.done);
    } finally {
      this.#running.delete(running.chunk);
    }
  }

  /** A result that cannot cross the network fails its own item, and no other. */
  #settle(batch: number, report: Report, lane?: string): void {
    const { from, values, startedAt, busyMs, copyMs, first, bytes, notes, indexed } = report;
    try {
      this.#link.send({
        type: 'settled',
        batch,
        report: { from, values, startedAt, busyMs, copyMs, first, bytes, notes, indexed },
        lane,
      });
      this.#host.finished(values.length);
      // A failure goes at once, since it may be the signal to stop.
      if (notes?.some(({ failure }) => failure)) void this.#link.flush();
    } catch (error) {
      if (values.length === 1)
        this.#settle(batch, failureReport(from, { kind: 'uncloneable', cause: packError(error) }), lane);
      else
        for (const offset of values.keys())
          this.#settle(batch, sliceReport(report, offset, offset + 1), lane);
    }
  }

  #relay(batch: number, message: TextMessage): Promise<void> | undefined {
    try {
      return this.#link.send({ type: 'heard', batch, message });
    } catch {
      // It is too large to send.
      return this.#host.heard(message);
    }
  }

  #obey(): void {
    for (const { batch, running } of this.#running.values()) {
      const command = this.#link.commandFor(batch);
      if (command) running[command]();
    }
  }

  #nameOf(lane: string): string {
    return `${this.#host.id}/${lane}`;
  }
}
