import { inspect } from 'node:util';
import { now } from '../../base/clock.js';
import { reasonOf } from '../../text/describe.js';
import { restoreBuffers } from '../../wire/copy.js';
import { packError, timeoutError } from '../../wire/errors.js';
import { CHILD, Gauge, STARTED_AT } from '../../wire/gauge.js';
import { type Failure, indexAt, labelAt, type Message } from '../../wire/messages.js';
import { CELLS } from '../../wire/slot.js';
import { type Activity, type Chunk, failureReport, type Host } from '../engine.js';
import type { Stopwatch } from '../stopwatch.js';
import { Inbox } from './inbox.js';
import type { Launcher } from './launcher.js';
import { ExitError, type Runner, type StartRunner } from './thread.js';
import { Watchdog } from './watchdog.js';

/** A chunk that a lane holds. */
export interface Held {
  readonly chunk: Chunk;
  readonly ticket: number;
  readonly sentAt: number;
  /** The ms that posting it took, once it is posted. */
  postMs: number | undefined;
  /** How many of its tasks have been reported. */
  reported: number;
}

/** A thread that has been ended is gone within this many ms, unless it is inside a native call. */
const EXIT_MS = 500;

/** One unit of concurrency. It keeps its thread supplied, and replaces it when it dies or is used up. */
export class Lane {
  readonly #name: string;
  readonly #host: Host;
  readonly #launcher: Launcher;
  readonly #stopwatch: Stopwatch;
  readonly #start: StartRunner;
  /** In the order in which they run. */
  readonly #held: Held[] = [];
  readonly #leaving = new Set<Promise<unknown>>();
  #current: { thread: Runner; inbox: Inbox; watchdog: Watchdog; tasks: number; cleared: boolean } | undefined;
  #retiring: Promise<void> | undefined;
  #ticket = 0;
  #overdue: NodeJS.Timeout | undefined;

  constructor(name: string, host: Host, launcher: Launcher, stopwatch: Stopwatch, start: StartRunner) {
    this.#start = start;
    this.#name = name;
    this.#host = host;
    this.#launcher = launcher;
    this.#stopwatch = stopwatch;
  }

  send(chunk: Chunk): void {
    this.#current ??= this.#startThread(chunk);
    const held = { chunk, ticket: this.#nextTicket(), sentAt: now(), postMs: undefined, reported: 0 };
    this.#current.thread.slot.prepare(held.ticket);
    this.#held.push(held);
    this.#supply();
  }

  recall(chunk: Chunk, whole = false): void {
    const at = this.#held.findIndex((held) => held.chunk === chunk);
    if (at === -1 || !this.#current) return;
    const { slot } = this.#current.thread;
    const { ticket } = this.#held[at];
    if (at > 0 && slot.withdraw(ticket)) {
      this.#held.splice(at, 1);
      chunk.returned(0);
      chunk.ended(0);
    } else if (!whole) {
      const position = slot.recall(ticket);
      if (position < chunk.data.items.length) chunk.returned(position);
    }
  }

  abort(chunk: Chunk): void {
    this.recall(chunk, true);
    const held = this.#held.find((each) => each.chunk === chunk);
    if (held && !this.#current?.thread.slot.isCancelled(held.ticket)) this.#current?.watchdog.abort(held);
    this.#supply();
  }

  sample(): Activity | undefined {
    if (!this.#current || this.#held.length === 0) return undefined;
    const { thread, inbox } = this.#current;
    inbox.collectWrites();
    // The thread may be further on than the reports that have been read.
    const begun = this.#held.findLast(({ ticket }) => thread.slot.position(ticket) >= 0);
    const { chunk, sentAt, ticket } = begun ?? this.#held[0];
    const lane = this.#name;
    if (!begun) return { lane, chunk, position: 0, startedAt: sentAt, fields: NO_REPORTS, children: [] };

    const [gauge, ...others] = thread.gauges;
    const children = others
      .filter(({ numbers }) => numbers[CHILD] !== 0)
      .map((child) => ({
        id: child.numbers[CHILD],
        startedAt: child.numbers[STARTED_AT],
        fields: child.read(),
      }))
      .sort((a, b) => a.id - b.id);
    const position = thread.slot.position(ticket);
    const running = thread.slot.isRunning(ticket);
    const [startedAt, fields] = [gauge.numbers[STARTED_AT], gauge.read()];
    const over = !running || !thread.slot.isRunning(ticket) || thread.slot.position(ticket) !== position;
    return { lane, chunk, position, startedAt, fields, children, over };
  }

  /** Hands over all that the thread has sent so far. */
  drain(): void {
    this.#current?.thread.drain();
    this.#current?.inbox.flush();
  }

  async close(): Promise<void> {
    if (this.#current) this.#retire();
    await Promise.all(this.#leaving);
  }

  #startThread(first: Chunk): {
    thread: Runner;
    inbox: Inbox;
    watchdog: Watchdog;
    tasks: number;
    cleared: boolean;
  } {
    const isCurrent = (): boolean => this.#current?.thread === thread;
    const inbox = new Inbox((message) =>
      this.#host.heard(message, isCurrent() ? this.#held[0]?.chunk : undefined),
    );
    const owner = {
      receive: (message: Message) => this.#receive(message, thread, inbox),
      ready: () => void this.#clear(thread),
      died: (cause: unknown, wasReady: boolean) => {
        inbox.flush();
        if (wasReady) this.#printDeath(cause, isCurrent() && this.#held.length > 0);
        if (isCurrent()) this.#died(cause, wasReady);
      },
    };
    const { name = this.#launcher.worker.name } = first.data;
    const thread: Runner = this.#start(
      this.#launcher,
      owner,
      name === this.#launcher.worker.name,
      this.#retiring,
    );
    const watchdog = new Watchdog(thread, this.#held, this.#stopwatch, (held, at) => this.#stuck(held, at));
    return { thread, inbox, watchdog, tasks: 0, cleared: false };
  }

  /** Tasks that a rate limit let through far apart may all have waited for threads, and would then start together. */
  async #clear(thread: Runner): Promise<void> {
    const turn = this.#host.awaitStart?.();
    if (turn) await turn;
    if (this.#current?.thread !== thread) return;
    this.#current.cleared = true;
    this.#supply();
  }

  #nextTicket(): number {
    do this.#ticket = (this.#ticket % 2 ** 30) + 1;
    while (this.#held.some(({ ticket }) => ticket % CELLS === this.#ticket % CELLS));
    return this.#ticket;
  }

  /** Posts what the thread does not have yet, and watches the chunk that it runs. */
  #supply(): void {
    if (!this.#current?.thread.ready) return;
    const { thread, inbox, watchdog, cleared } = this.#current;
    thread.busy = this.#held.length > 0;
    for (const held of this.#held) {
      const { chunk, ticket } = held;
      if (held.postMs !== undefined) continue;
      if (!cleared && !thread.slot.isCancelled(ticket)) return;
      const startedAt = now();
      if (inbox.route(chunk.ids)) thread.post({ type: 'routes', routes: inbox.routes });
      try {
        thread.post({ type: 'run', ticket, data: chunk.data }, chunk.transfer);
      } catch (error) {
        this.#unsent(held, error, thread);
        return;
      }
      forgetCopies(chunk.data.items as unknown[]);
      held.postMs = now() - startedAt;
      watchdog.expect(chunk.data.timeout);
    }

    const [first] = this.#held;
    const waiting =
      this.#held.length > 1 || (first && !first.chunk.fixed && first.chunk.data.items.length > 1);
    if (waiting) this.#overdue ??= setTimeout(() => this.#recallOverdue(first), first.chunk.overdueMs);
  }

  #unsent(held: Held, error: unknown, thread: Runner): void {
    this.#held.splice(this.#held.indexOf(held), 1);
    const refusals = held.chunk.data.items.map((item) => thread.refusal?.(item));
    const known = refusals.some(Boolean);
    for (const [position, refusal] of refusals.entries()) {
      if (known && !refusal) continue;
      held.chunk.reported(
        failureReport(position, { kind: 'uncloneable', cause: packError(refusal ?? error) }),
      );
    }
    held.chunk.ended(0);
    this.#supply();
  }

  #recallOverdue(first: Held): void {
    // After the main thread was blocked, the chunk may long have ended.
    this.#current?.thread.drain();
    if (this.#held[0] !== first) return;
    this.#overdue = undefined;
    for (const { chunk } of this.#held.toReversed()) this.recall(chunk, chunk.fixed);
  }

  #receive(message: Message, thread: Runner, inbox: Inbox): Promise<void> | undefined {
    if (message.type === 'report') {
      inbox.flush();
      this.#reported(message);
    } else if (message.type === 'text') thread.gauges[message.gauge].offer(message.box, message);
    else if (message.type === 'gauge') thread.gauges.push(new Gauge(message.buffer));
    else if (message.type === 'overran') return this.#current?.watchdog.look();
    else return inbox.receive(message);
    return undefined;
  }

  #reported(report: Message & { type: 'report' }): void {
    const [held] = this.#held;
    const current = this.#current;
    if (!current) return;
    restoreBuffers(report.buffers);
    if (current.tasks + held.reported === 0) Object.assign(report, { first: true });
    held.reported += report.values.length;
    if (report.values.length > 0) held.chunk.reported(report, this.#name);
    if (report.ms === undefined) return;

    this.#held.shift();
    this.#stopOverdue();
    current.tasks += current.thread.slot.position(held.ticket) + 1;
    const spent =
      current.thread.spent || current.tasks >= (this.#launcher.worker.maxItemsPerThread ?? Infinity);
    const others = spent ? this.#retire() : NONE;
    held.chunk.ended((held.postMs ?? 0) + report.ms);
    for (const { chunk } of others) chunk.ended(0);
    this.#supply();
  }

  /** Ends the thread if it is still in this chunk, and for a timeout still in this task. */
  #stuck(held: Held, position?: number): void {
    const current = this.#current;
    if (!current) return;
    const { thread, inbox } = current;
    const { slot } = thread;
    const isStuck = (): boolean =>
      this.#current === current &&
      this.#held[0] === held &&
      (position === undefined || (slot.isRunning(held.ticket) && slot.position(held.ticket) === position));
    thread.drain();
    if (!isStuck()) return;
    // With nothing left to claim, the thread cannot move on to a task that would be lost with it.
    for (const { chunk } of this.#held.toReversed()) this.recall(chunk);
    thread.drain();
    if (!isStuck()) return;

    inbox.flush();
    thread.kill();
    this.#nameIfWaitedFor(thread, held);
    const { timeout } = held.chunk.data;
    this.#abandon(
      position === undefined ? undefined : { kind: 'timeout', cause: packError(timeoutError(timeout)) },
    );
  }

  #nameIfWaitedFor({ slot, gone }: Runner, { chunk: { data }, ticket }: Held): void {
    const position = slot.position(ticket);
    const task =
      position < 0
        ? 'a thread that is loading'
        : `item ${indexAt(data, position)} (${labelAt(data, position)})`;
    const text = `threadboard: waiting for ${task}, which is inside a call that cannot be ended, such as execFileSync`;
    const timer = setTimeout(() => this.#host.heard({ type: 'log', text }), EXIT_MS);
    void gone.then(() => clearTimeout(timer));
  }

  /** The task that gets the blame may be retried, or may not be the one at fault, so an uncaught error is always printed. */
  #printDeath(cause: unknown, busy: boolean): void {
    const uncaught = !(cause instanceof ExitError) && Object(cause).code !== 'ERR_WORKER_OUT_OF_MEMORY';
    if (busy && !uncaught) return;
    const thread = `${busy ? 'a' : 'an idle'} thread of ${this.#launcher.worker.file}`;
    this.#host.heard({
      type: 'log',
      text: `threadboard: ${thread} died: ${uncaught ? inspect(cause) : reasonOf(cause)}`,
    });
  }

  #died(cause: unknown, wasReady: boolean): void {
    if (wasReady) {
      this.#abandon({ kind: 'crashed', cause: packError(cause) });
      return;
    }
    this.#launcher.failure ??= cause as Error;
    const chunks = this.#release();
    this.#host.broke(this.#launcher.failure);
    for (const { chunk } of chunks) chunk.ended(0);
  }

  /** Fails the task in which the thread has died, if it was in one. The scheduler runs the others again. */
  #abandon(failure: Failure | undefined): void {
    const { thread, tasks } = this.#current as { thread: Runner; tasks: number };
    const chunks = this.#release();
    const [first] = chunks;
    if (first && failure && !thread.slot.isCancelled(first.ticket)) {
      const { chunk, ticket, reported, postMs } = first;
      const position = thread.slot.position(ticket);
      const [gauge] = thread.gauges;
      if (position >= reported) {
        const ms = now() - gauge.numbers[STARTED_AT];
        const report = failureReport(position, failure, ms, gauge.read());
        chunk.reported({ ...report, first: tasks + reported === 0 }, this.#name);
      } else if (position === -1 && chunk.data.items.length > 0 && (tasks === 0 || (chunk.moves && postMs))) {
        // Sent again, it would kill one new thread after another, or lack the buffers that have moved.
        chunk.reported(failureReport(0, failure), this.#name);
      }
    }
    for (const { chunk } of chunks) chunk.ended(Infinity);
  }

  #retire(): readonly Held[] {
    const { thread, inbox } = this.#current as { thread: Runner; inbox: Inbox };
    const retiring = thread.close().then(() => inbox.flush());
    this.#retiring = retiring;
    return this.#release(retiring);
  }

  /** Lets go of the thread, and gives the chunks that it held. The next chunk starts another. */
  #release(gone = this.#current?.thread.gone as Promise<unknown>): readonly Held[] {
    this.#current?.watchdog.stop();
    this.#current = undefined;
    this.#stopOverdue();
    this.#leaving.add(gone);
    void gone.then(() => this.#leaving.delete(gone));
    return this.#held.splice(0);
  }

  #stopOverdue(): void {
    if (this.#overdue) clearTimeout(this.#overdue);
    this.#overdue = undefined;
  }
}

/** Copies that have been posted are garbage, and cost least as that while they are young. Labels need only the scalars. */
function forgetCopies(items: unknown[]): void {
  for (let at = 0; at < items.length; at++) if (typeof items[at] === 'object') items[at] = undefined;
}

const NONE: readonly Held[] = [];
const NO_REPORTS = { value: 0, target: undefined, status: 'normal', unit: 'items' } as const;
