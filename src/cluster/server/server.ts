import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Job, Worker } from 'bullmq';
import { now } from '../../base/clock.js';
import { atMost } from '../../base/deadline.js';
import type { Display } from '../../board/display.js';
import { CANCEL_GRACE_MS } from '../../engines/engine.js';
import { plural } from '../../text/numbers.js';
import { printMessage } from '../../watch/print.js';
import type { TextMessage } from '../../wire/messages.js';
import type { ClusterOptions } from '../options.js';
import { BEAT_MS, type JobData, PREFIX, type ServerIdentity } from '../protocol.js';
import { BULLMQ_OPTIONS, type Connections } from '../redis/connections.js';
import { isForGood } from '../redis/errors.js';
import { peers } from '../redis/peers.js';
import { Roster } from '../redis/roster.js';
import { troubleLog } from '../redis/trouble.js';
import { Client, type ClientOwner } from './client.js';
import type { Running, Threads } from './threads.js';

/** How often callers are reported to, and their commands read, in ms. */
const TICK_MS = 100;
/** How long the running items of a server that is closing have to finish, in ms. Docker waits 10 s in all. */
const FINISH_MS = 5000;

/** The work of a dead server restarts within a lock's life and two checks: 9 s. */
const RECOVERY = { lockDuration: 5000, lockRenewTime: 2000, stalledInterval: 2000, maxStalledCount: 1000 };

/** Takes chunks from a queue to this machine's threads. */
export class QueueServer implements ClientOwner {
  readonly id = randomUUID();
  readonly identity: ServerIdentity;
  readonly connections: Connections;
  readonly queue: string;
  readonly threads: Threads;
  closing = false;
  /** Hears that Redis has refused a command for good, after which the server takes no work. */
  onRefused: (error: Error) => void = () => {};
  readonly #logTrouble: (reason: unknown) => void;
  readonly #display: Display;
  readonly #roster: Roster;
  readonly #worker: Worker<JobData>;
  /** Resolves once the worker is paused and holds no job. */
  readonly #running: Promise<void>;
  readonly #clients = new Map<string, Client>();
  readonly #timers: NodeJS.Timeout[];
  #ticks = 0;
  #items = 0;

  constructor(options: ClusterOptions, connections: Connections, threads: Threads, display: Display) {
    const { queue } = options;
    const redis = connections.main;
    this.identity = { host: hostname(), worker: threads.worker };
    this.connections = connections;
    connections.onTrouble = (reason) => this.troubled(reason);
    // BullMQ asks again at once after any error, so none may reach it that would come again.
    connections.waitsOut = (reply) => !isForGood(reply) && !reply.message.startsWith('NOSCRIPT');
    this.queue = queue;
    this.threads = threads;
    this.#logTrouble = troubleLog(options, (line) => display.log(line));
    this.#display = display;
    this.#roster = new Roster(redis, queue);
    this.#worker = new (peers().Worker)(queue, (job: Job<JobData>) => this.#clientOf(job.data).process(job), {
      ...RECOVERY,
      ...BULLMQ_OPTIONS,
      connection: redis,
      autorun: false,
      prefix: PREFIX,
      concurrency: threads.count,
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
    if (!this.closing) await this.#roster.enrol(this.id, this.threads.count);
  }

  heard(message: TextMessage): Promise<void> | undefined {
    return printMessage(this.#display, message);
  }

  finished(items: number): void {
    this.#items += items;
  }

  troubled(reason: unknown): void {
    if (this.closing) return;
    if (isForGood(reason)) {
      this.closing = true;
      void this.#worker.pause(true);
      void this.connections.explain(reason).then(this.onRefused);
    } else this.#logTrouble(reason);
  }

  /** Hands back the items that have not started, and after a while those that have not finished. */
  async close(): Promise<void> {
    this.closing = true;
    // BullMQ's own ways to wait for the jobs reconnect afterwards, or never end, if Redis is away.
    await this.#worker.pause(true);
    const idle = Promise.all([this.#roster.leave(this.id, this.threads.count), this.#running]);
    for (const running of this.#chunks()) running.recall();
    await atMost(FINISH_MS, idle);
    for (const running of this.#chunks()) running.abort();
    await atMost(CANCEL_GRACE_MS + BEAT_MS, idle);

    for (const timer of this.#timers) clearInterval(timer);
    await atMost(BEAT_MS, this.#worker.close(true));
    this.connections.close();
    this.#display.status.set('');
    this.#display.log(`Stopped serving ${this.queue} after ${plural(this.#items, 'item')}`);
  }

  #chunks(): Running[] {
    return [...this.#clients.values()].flatMap((client) => client.running());
  }

  #clientOf(data: JobData): Client {
    const client = this.#clients.get(data.caller) ?? new Client(this, data);
    this.#clients.set(data.caller, client);
    return client;
  }

  #tick(): void {
    const activities = this.threads.sample();
    // Counted time has no jitter, which would make every other frame seem early.
    const time = ++this.#ticks * TICK_MS;
    for (const [caller, client] of this.#clients) {
      if (now() - client.busyAt > BEAT_MS) this.#clients.delete(caller);
      else client.report(activities, time);
    }
    const busy = `${activities.length} of ${plural(this.threads.count, 'thread')} busy`;
    this.#display.status.set(`${busy}, ${plural(this.#items, 'item')} finished`);
  }
}
