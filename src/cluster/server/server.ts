import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as delay } from 'node:timers/promises';
import type { Job, Worker } from 'bullmq';
import { MAX_DELAY } from '../../base/check.js';
import { now } from '../../base/clock.js';
import { atMost } from '../../base/deadline.js';
import type { Display } from '../../display/board/display.js';
import { plural } from '../../display/text/numbers.js';
import { CANCEL_GRACE_MS } from '../../engines/engine.js';
import { printMessage } from '../../watch/print.js';
import type { TextMessage } from '../../wire/messages.js';
import type { ClusterOptions } from '../options.js';
import { HEARTBEAT_MS, type JobData, PREFIX, type ServerIdentity } from '../protocol.js';
import { BULLMQ_OPTIONS, type Connections } from '../redis/connections.js';
import { errorLog } from '../redis/error-log.js';
import { isPermanent } from '../redis/errors.js';
import { peers } from '../redis/peers.js';
import { ServerRegistry } from '../redis/server-registry.js';
import { CallerHandler, type ServerContext } from './caller-handler.js';
import type { RunningChunk, ServerLanes } from './server-lanes.js';

/** How often the server reports to its callers and reads their commands, in ms. */
const TICK_MS = 100;
const STOP_POLL_MS = 10;
/** How long a closing server lets its running items finish, in ms. Docker waits 10 s in all. */
const FINISH_MS = 5000;

/** A dead server's work restarts within 9 s: one lock duration and two checks for stalled jobs. */
const RECOVERY = { lockDuration: 5000, lockRenewTime: 2000, stalledInterval: 2000, maxStalledCount: 1000 };

/** Takes chunks from a queue, and runs them on this machine's workers. */
export class QueueServer implements ServerContext {
  readonly id = randomUUID();
  readonly identity: ServerIdentity;
  readonly connections: Connections;
  readonly queue: string;
  readonly threads: ServerLanes;
  closing = false;
  /** Called when Redis has refused a command permanently. The server takes no work after that. */
  onRefused: (error: Error) => void = () => {};
  readonly #logError: (reason: unknown) => void;
  readonly #display: Display;
  readonly #registry: ServerRegistry;
  readonly #worker: Worker<JobData>;
  readonly #gracePeriod: number;
  readonly #callers = new Map<string, CallerHandler>();
  readonly #timers: NodeJS.Timeout[];
  /** The number of threads that the registry lists for this server. */
  #listedThreads: number;
  #ticks = 0;
  #items = 0;

  constructor(
    options: ClusterOptions & { gracePeriod?: number },
    connections: Connections,
    threads: ServerLanes,
    display: Display,
  ) {
    const { queue, gracePeriod = CANCEL_GRACE_MS } = options;
    const redis = connections.main;
    this.identity = { host: hostname(), worker: threads.worker };
    this.connections = connections;
    connections.onError = (reason) => this.onRedisError(reason);
    // BullMQ retries at once after any error, so an error that would repeat must not reach it.
    connections.shouldResend = (reply) => !isPermanent(reply) && !reply.message.startsWith('NOSCRIPT');
    this.queue = queue;
    this.threads = threads;
    this.#logError = errorLog(options, (line) => display.log(line));
    this.#display = display;
    this.#gracePeriod = gracePeriod;
    this.#listedThreads = threads.count;
    this.#registry = new ServerRegistry(redis, queue);
    this.#worker = new (peers().Worker)(
      queue,
      (job: Job<JobData>) => this.#handlerFor(job.data).process(job),
      {
        ...RECOVERY,
        ...BULLMQ_OPTIONS,
        connection: redis,
        autorun: false,
        prefix: PREFIX,
        concurrency: threads.count,
        drainDelay: HEARTBEAT_MS / 1000,
        runRetryDelay: TICK_MS,
        removeOnComplete: { count: 0 },
        removeOnFail: { count: 0 },
      },
    );
    this.#worker.on('error', (reason) => this.onRedisError(reason));
    this.#worker.run().catch((reason) => this.onRedisError(reason));
    threads.onCapacityChanged = () => this.#matchCapacity();
    this.#matchCapacity();
    const beat = (): unknown =>
      redis.status === 'ready' && this.register().catch((reason) => this.onRedisError(reason));
    this.#timers = [setInterval(() => this.#tick(), TICK_MS), setInterval(beat, HEARTBEAT_MS)];
  }

  async register(): Promise<void> {
    if (!this.closing && this.#listedThreads > 0) await this.#registry.register(this.id, this.#listedThreads);
  }

  onOutput(message: TextMessage): Promise<void> | undefined {
    return printMessage(this.#display, message);
  }

  onFinished(items: number): void {
    this.#items += items;
  }

  onRedisError(reason: unknown): void {
    if (this.closing) return;
    if (isPermanent(reason)) {
      this.closing = true;
      void this.#worker.pause(true);
      void this.connections.explain(reason).then(this.onRefused);
    } else this.#logError(reason);
  }

  /** Hands back the items that have not started, and after a while those that have not finished. */
  async close(): Promise<void> {
    this.closing = true;
    // BullMQ's own ways to wait for its jobs reconnect afterwards, or never end if Redis is unreachable.
    await this.#worker.pause(true);
    const idle = Promise.all([this.#registry.leave(this.id, this.#listedThreads), this.#stopped()]);
    for (const running of this.#chunks()) running.recall();
    await atMost(FINISH_MS, idle);
    for (const running of this.#chunks()) running.abort();
    await atMost(Math.min(this.#gracePeriod + HEARTBEAT_MS, MAX_DELAY), idle);

    for (const timer of this.#timers) clearInterval(timer);
    await atMost(HEARTBEAT_MS, this.#worker.close(true));
    this.connections.close();
    this.#display.status.set('');
    this.#display.log(`Stopped serving ${this.queue} after ${plural(this.#items, 'item')}`);
  }

  /** Takes no more jobs than there are workers to run, and tells callers how many that is. */
  #matchCapacity(): void {
    const { capacity, count } = this.threads;
    const before = this.#listedThreads;
    if (this.closing || capacity === before) return;
    this.#listedThreads = capacity;
    this.#worker.concurrency = Math.max(capacity, 1);
    if (capacity === 0) {
      void this.#worker.pause(true);
      this.#display.log(`Taking no work from ${this.queue} until the worker loads again`);
    } else if (capacity > before) {
      // BullMQ's loop sees a higher concurrency only when a job ends, unless a resume wakes it.
      void this.#worker.pause(true);
      void this.#worker.resume();
    }
    if (before === 0) {
      this.#display.log(
        `Taking work from ${this.queue} again, with ${capacity} of ${plural(count, 'thread')}`,
      );
    }
    const listing = Promise.all([this.#registry.leave(this.id, before), this.register()]);
    listing.catch((reason) => this.onRedisError(reason));
  }

  /** Resolves once the paused BullMQ worker holds no job. It gives no promise for a run that `resume` began. */
  async #stopped(): Promise<void> {
    while (this.#worker.isRunning()) await delay(STOP_POLL_MS, undefined, { ref: false });
  }

  #chunks(): RunningChunk[] {
    return [...this.#callers.values()].flatMap((handler) => handler.running());
  }

  #handlerFor(data: JobData): CallerHandler {
    const handler = this.#callers.get(data.caller) ?? new CallerHandler(this, data);
    this.#callers.set(data.caller, handler);
    return handler;
  }

  #tick(): void {
    const activities = this.threads.sample();
    // Time is counted in ticks, because the jitter of a real clock would make every other frame seem early.
    const time = ++this.#ticks * TICK_MS;
    for (const [caller, handler] of this.#callers) {
      if (now() - handler.busyAt > HEARTBEAT_MS) this.#callers.delete(caller);
      else handler.report(activities, time);
    }
    const busy = `${activities.length} of ${plural(this.threads.count, 'thread')} busy`;
    this.#display.status.set(`${busy}, ${plural(this.#items, 'item')} finished`);
  }
}
