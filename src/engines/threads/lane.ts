import { now } from '../../base/clock.js';
import { restoreBuffers } from '../../wire/copy.js';
import { packError, timeoutError } from '../../wire/errors.js';
import { Gauge } from '../../wire/gauge.js';
import type { Failure, Message } from '../../wire/messages.js';
import { CELLS } from '../../wire/slot.js';
import type { Activity, Chunk, Host } from '../engine.js';
import type { Stopwatch } from '../stopwatch.js';
import { blameDeath, blameUnsent, nameIfWaitedFor, printDeath } from './blame.js';
import { activityOf, forgetCopies, type Held } from './held.js';
import { Inbox } from './inbox.js';
import type { Launcher } from './launcher.js';
import type { Runner } from './thread.js';
import { Watchdog } from './watchdog.js';

/** One unit of concurrency. It keeps its thread supplied, and replaces it when it dies or is used up. */
export class Lane {
  readonly #name: string;
  readonly #host: Host;
  readonly #launcher: Launcher;
  readonly #watchdog: Watchdog;
  /** In the order in which they run. */
  readonly #held: Held[] = [];
  readonly #leaving = new Set<Promise<unknown>>();
  #thread: Runner | undefined;
  #inbox: Inbox | undefined;
  /** How many tasks the thread has run in the chunks that have ended. */
  #tasks = 0;
  /** Whether the thread has loaded, and the rate limit lets it start. */
  #open = false;
  #retiring: Promise<void> | undefined;
  #ticket = 0;
  #overdue: NodeJS.Timeout | undefined;

  constructor(name: string, host: Host, launcher: Launcher, stopwatch: Stopwatch) {
    this.#name = name;
    this.#host = host;
    this.#launcher = launcher;
    this.#watchdog = new Watchdog(this.#held, stopwatch, (held, position) => this.#stuck(held, position));
  }

  send(chunk: Chunk): void {
    this.#thread ??= this.#startThread(chunk);
    const held = { chunk, ticket: this.#nextTicket(), sentAt: now(), postMs: undefined, reported: 0 };
    this.#thread.slot.prepare(held.ticket);
    this.#held.push(held);
    this.#supply();
  }

  recall(chunk: Chunk, whole = false): void {
    const at = this.#held.findIndex((held) => held.chunk === chunk);
    if (at === -1 || !this.#thread) return;
    const { slot } = this.#thread;
    const { ticket } = this.#held[at];
    if (at > 0 && slot.withdraw(ticket)) {
      this.#held.splice(at, 1);
      chunk.onReturned(0);
      chunk.onEnded(0);
    } else if (!whole) {
      const position = slot.recall(ticket);
      if (position < chunk.data.items.length) chunk.onReturned(position);
    }
  }

  abort(chunk: Chunk): void {
    this.recall(chunk, true);
    const held = this.#held.find((each) => each.chunk === chunk);
    if (held) this.#watchdog.abort(held);
    this.#supply();
  }

  sample(): Activity | undefined {
    if (!this.#thread || this.#held.length === 0) return undefined;
    this.#inbox?.collectWrites();
    return activityOf(this.#name, this.#thread, this.#held);
  }

  /** Hands over all that the thread has sent so far. */
  drain(): void {
    this.#thread?.drain();
    this.#inbox?.flush();
  }

  async close(): Promise<void> {
    if (this.#thread) this.#retire(this.#thread);
    await Promise.all(this.#leaving);
  }

  #startThread(first: Chunk): Runner {
    const { file, name } = this.#launcher.worker;
    const running = (): Chunk | undefined => (this.#thread === thread ? this.#held[0]?.chunk : undefined);
    const inbox = new Inbox((message) => this.#host.onOutput(message, running()));
    const owner = {
      receive: (message: Message) => this.#receive(message, thread, inbox),
      ready: () => void this.#ready(thread),
      died: (cause: unknown, wasReady: boolean) => {
        inbox.flush();
        if (wasReady) printDeath(this.#host, file, cause, running() !== undefined);
        if (this.#thread !== thread) return;
        if (wasReady) this.#abandon(thread, { kind: 'crashed', cause: packError(cause) });
        else this.#broke(thread, cause as Error);
      },
    };
    const thread: Runner = this.#launcher.start(
      this.#launcher,
      owner,
      (first.data.name ?? name) === name,
      this.#retiring,
    );
    this.#inbox = inbox;
    this.#tasks = 0;
    this.#open = false;
    this.#watchdog.watch(thread);
    return thread;
  }

  /** Tasks that a rate limit let through far apart may all have waited for threads, and would then start together. */
  async #ready(thread: Runner): Promise<void> {
    const turn = this.#host.awaitStart?.();
    if (turn) await turn;
    if (this.#thread !== thread) return;
    this.#open = true;
    this.#supply();
  }

  #nextTicket(): number {
    do this.#ticket = (this.#ticket % 2 ** 30) + 1;
    while (this.#held.some(({ ticket }) => ticket % CELLS === this.#ticket % CELLS));
    return this.#ticket;
  }

  /** Posts what the thread does not have yet, and watches the chunk that it runs. */
  #supply(): void {
    const thread = this.#thread;
    if (!thread?.ready) return;
    thread.busy = this.#held.length > 0;
    for (const held of this.#held) {
      if (held.postMs !== undefined) continue;
      if (!this.#open && !thread.slot.isCancelled(held.ticket)) return;
      if (!this.#post(thread, held)) return;
    }
    const [first] = this.#held;
    const waiting =
      this.#held.length > 1 || (first && !first.chunk.fixed && first.chunk.data.items.length > 1);
    if (waiting) this.#overdue ??= setTimeout(() => this.#recallOverdue(first), first.chunk.overdueMs);
  }

  /** Returns false if the chunk could not be posted, and has ended. */
  #post(thread: Runner, held: Held): boolean {
    const { chunk, ticket } = held;
    // The task may start, and the process be stopped, before the post has returned.
    this.#watchdog.expect(chunk.data.timeout);
    const startedAt = now();
    if (this.#inbox?.route(chunk.ids)) thread.post({ type: 'routes', routes: this.#inbox.routes });
    try {
      thread.post({ type: 'run', ticket, data: chunk.data }, chunk.transfer);
    } catch (error) {
      this.#held.splice(this.#held.indexOf(held), 1);
      for (const report of blameUnsent(thread, held, error)) chunk.onResults(report);
      chunk.onEnded(0);
      this.#supply();
      return false;
    }
    forgetCopies(held);
    held.postMs = now() - startedAt;
    return true;
  }

  #recallOverdue(first: Held): void {
    // After the main thread was blocked, the chunk may long have ended.
    this.#thread?.drain();
    if (this.#held[0] !== first) return;
    this.#overdue = undefined;
    for (const { chunk } of this.#held.toReversed()) this.recall(chunk, chunk.fixed);
  }

  #receive(message: Message, thread: Runner, inbox: Inbox): Promise<void> | undefined {
    if (message.type === 'report') {
      inbox.flush();
      if (this.#thread === thread) this.#reported(thread, message);
    } else if (message.type === 'text') thread.gauges[message.gauge].offer(message.box, message);
    else if (message.type === 'gauge') thread.gauges.push(new Gauge(message.buffer));
    else if (message.type === 'overran') return this.#watchdog.look();
    else if (message.type === 'message') this.#held[0]?.chunk.onMessage?.(message.position, message.value);
    else return inbox.receive(message);
    return undefined;
  }

  #reported(thread: Runner, report: Message & { type: 'report' }): void {
    const [held] = this.#held;
    restoreBuffers(report.buffers);
    if (this.#tasks + held.reported === 0) Object.assign(report, { first: true });
    held.reported += report.values.length;
    if (report.values.length > 0) held.chunk.onResults(report, this.#name);
    if (report.ms === undefined) return;

    this.#held.shift();
    this.#stopOverdue();
    this.#tasks += thread.slot.position(held.ticket) + 1;
    const ms = (held.postMs ?? 0) + report.ms;
    if (thread.spent || this.#tasks >= (this.#launcher.worker.maxItemsPerThread ?? Infinity)) {
      const others = this.#retire(thread);
      for (const { chunk } of others) chunk.onReturned(0);
      held.chunk.onEnded(ms);
      for (const { chunk } of others) chunk.onEnded(0);
    } else held.chunk.onEnded(ms);
    this.#supply();
  }

  /** Ends the thread if it is still in this chunk, and for a timeout still in this task. */
  #stuck(held: Held, position?: number): void {
    const thread = this.#thread;
    // It may have been let go since the watchdog decided to call.
    if (!thread) return;
    const { slot } = thread;
    const isStuck = (): boolean => {
      thread.drain();
      if (this.#thread !== thread || this.#held[0] !== held) return false;
      return (
        position === undefined || (slot.isRunning(held.ticket) && slot.position(held.ticket) === position)
      );
    };
    if (!isStuck()) return;
    // With nothing left to claim, the thread cannot move on to a task that would be lost with it.
    for (const { chunk } of this.#held.toReversed()) this.recall(chunk);
    if (!isStuck()) return;

    this.#inbox?.flush();
    thread.kill();
    nameIfWaitedFor(this.#host, thread, held);
    this.#abandon(thread, { kind: 'timeout', cause: packError(timeoutError(held.chunk.data.timeout)) });
  }

  /** Fails the task in which the thread has died, unless it was cancelled. The scheduler runs the others again. */
  #abandon(thread: Runner, failure: Failure): void {
    const [first, ...others] = this.#release(thread.gone);
    if (!first) return;
    const report = blameDeath(thread, first, this.#tasks, failure);
    // All come back before any is sent anew, so that they keep their order.
    for (const { chunk } of others) chunk.onReturned(0);
    first.chunk.onReturned(report ? report.from + 1 : first.reported);
    if (report) first.chunk.onResults(report, this.#name);
    for (const { chunk } of [first, ...others]) chunk.onEnded(Infinity);
  }

  #broke(thread: Runner, error: Error): void {
    this.#launcher.failure ??= error;
    const held = this.#release(thread.gone);
    this.#host.onFatalError(this.#launcher.failure);
    for (const { chunk } of held) chunk.onEnded(0);
  }

  #retire(thread: Runner): Held[] {
    const inbox = this.#inbox;
    this.#retiring = thread.close().then(() => inbox?.flush());
    return this.#release(this.#retiring);
  }

  /** Lets go of the thread, and gives the chunks that it held. The next chunk starts another. */
  #release(gone: Promise<unknown>): Held[] {
    this.#thread = this.#inbox = undefined;
    this.#watchdog.watch(undefined);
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
