import { randomUUID } from 'node:crypto';
import type { Job, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import { now } from '../../base/clock.js';
import type { Display } from '../../board/display.js';
import { CANCEL_GRACE_MS, type Flight, type Remark, type Session } from '../../pool/engines/engine.js';
import { printRemark } from '../../pool/view.js';
import { plural } from '../../text/numbers.js';
import { atMost } from '../deadline.js';
import type { ClusterOptions } from '../options.js';
import { BEAT_MS, type JobData, PREFIX } from '../protocol.js';
import { hangUp, peers, redisError } from '../redis.js';
import { Roster } from '../roster.js';
import { Client, type Host } from './client.js';

/** How often callers are reported to, and their commands read, in ms. */
const TICK_MS = 100;
/** How long the running items of a server that is closing have to finish, in ms. Docker waits 10 s in all. */
const FINISH_MS = 5000;
/** The same trouble is logged no more often than this, in ms. */
const TROUBLE_MS = 60_000;

/** The work of a dead server restarts within a lock's life and two checks: 9 s. */
const RECOVERY = { lockDuration: 5000, lockRenewTime: 2000, stalledInterval: 2000, maxStalledCount: 1000 };

/** Takes batches from a queue to this machine's threads. */
export class QueueServer implements Host {
  readonly id = randomUUID();
  readonly redis: Redis;
  readonly queue: string;
  readonly session: Session;
  closing = false;
  readonly #url: string;
  readonly #display: Display;
  readonly #roster: Roster;
  readonly #worker: Worker<JobData>;
  /** Resolves once the worker is paused and holds no job. */
  readonly #running: Promise<void>;
  readonly #clients = new Map<string, Client>();
  readonly #timers: NodeJS.Timeout[];
  #ticks = 0;
  #items = 0;
  #trouble = { message: '', at: 0 };

  constructor({ url, queue }: ClusterOptions, redis: Redis, session: Session, display: Display) {
    this.redis = redis;
    this.queue = queue;
    this.session = session;
    this.#url = url;
    this.#display = display;
    this.#roster = new Roster(redis, queue);
    this.#worker = new (peers().Worker)(queue, (job: Job<JobData>) => this.#clientOf(job.data).process(job), {
      ...RECOVERY,
      connection: redis,
      autorun: false,
      prefix: PREFIX,
      concurrency: session.capacity,
      drainDelay: BEAT_MS / 1000,
      runRetryDelay: TICK_MS,
      removeOnComplete: { count: 0 },
      removeOnFail: { count: 0 },
    });
    this.#worker.on('error', (reason) => this.troubled(reason));
    this.#running = this.#worker.run().catch((reason) => this.troubled(reason));
    const beat = (): unknown =>
      redis.status === 'ready' && this.enrol().catch((reason) => this.troubled(reason));
    this.#timers = [setInterval(() => this.#tick(), TICK_MS), setInterval(beat, BEAT_MS)];
  }

  async enrol(): Promise<void> {
    if (!this.closing) await this.#roster.enrol(this.id, this.session.capacity);
  }

  heard(remark: Remark): Promise<void> | undefined {
    return printRemark(this.#display, remark);
  }

  finished(items: number): void {
    this.#items += items;
  }

  troubled(reason: unknown): void {
    const { message } = redisError('Trouble with', this.#url, reason);
    if (this.closing || (message === this.#trouble.message && now() - this.#trouble.at < TROUBLE_MS)) return;
    this.#trouble = { message, at: now() };
    this.#display.log(message);
  }

  /** Hands back the items that have not started, and after a while those that have not finished. */
  async close(): Promise<void> {
    this.closing = true;
    // BullMQ's own ways to wait for the jobs reconnect afterwards, or never end, if Redis is away.
    await this.#worker.pause(true);
    const idle = Promise.all([this.#roster.leave(this.id, this.session.capacity), this.#running]);
    for (const flight of this.#flights()) flight.recall();
    await atMost(FINISH_MS, idle);
    for (const flight of this.#flights()) flight.abort();
    await atMost(CANCEL_GRACE_MS + BEAT_MS, idle);

    for (const timer of this.#timers) clearInterval(timer);
    await atMost(BEAT_MS, this.#worker.close(true));
    hangUp(this.redis);
    this.#display.status.set('');
    this.#display.log(`Stopped serving ${this.queue} after ${plural(this.#items, 'item')}`);
  }

  #flights(): Flight[] {
    return [...this.#clients.values()].flatMap((client) => client.flights());
  }

  #clientOf(data: JobData): Client {
    const client = this.#clients.get(data.caller) ?? new Client(this, data);
    this.#clients.set(data.caller, client);
    return client;
  }

  #tick(): void {
    const activities = this.session.sample();
    // Counted time has no jitter, which would make every other frame seem early.
    const time = ++this.#ticks * TICK_MS;
    for (const [caller, client] of this.#clients) {
      if (now() - client.busyAt > BEAT_MS) this.#clients.delete(caller);
      else client.report(activities, time);
    }
    const busy = `${activities.length} of ${plural(this.session.capacity, 'thread')} busy`;
    this.#display.status.set(`${busy}, ${plural(this.#items, 'item')} finished`);
  }
}
