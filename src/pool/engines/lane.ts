import { now } from '../../base/clock.js';
import { cloneFailure, type PackedError, packError, timeoutError } from '../../wire/errors.js';
import type { Failure, Order } from '../../wire/messages.js';
import { SlotReader } from '../../wire/slot-reader.js';
import { type Activity, type Batch, type Flight, failureReport, type Listener } from './engine.js';
import { Inbox } from './inbox.js';
import type { Ending, Receiver, Runner } from './runner.js';
import { Watchdog } from './watchdog.js';

export interface LaneOptions {
  readonly createRunner: (receive: Receiver) => Runner;
  readonly maxItems: number;
}

interface Seat {
  readonly runner: Runner;
  readonly reader: SlotReader;
  /** How many items the runner has begun. */
  items: number;
}

/** One unit of concurrency. It runs a batch at a time, and replaces its runner when that dies or is used up. */
export class Lane {
  readonly #name: string;
  readonly #options: LaneOptions;
  readonly #inbox: Inbox;
  readonly #leaving = new Set<Promise<void>>();
  #seat: Seat | undefined;
  #batch: Batch | undefined;

  constructor(name: string, options: LaneOptions) {
    this.#name = name;
    this.#options = options;
    this.#inbox = new Inbox(name);
  }

  start(batch: Batch, listener: Listener): Flight {
    const seat = this.#seat?.runner.alive ? this.#seat : this.#replaceRunner();
    const { slot } = seat.runner;
    const watchdog = new Watchdog(seat.runner);
    this.#batch = batch;
    slot.prepare(now());

    const size = Math.min(batch.order.items.length, this.#options.maxItems - seat.items);
    const whole = size === batch.order.items.length;
    const order = whole ? batch.order : { ...batch.order, items: batch.order.items.slice(0, size) };
    const recall = (): void => {
      const position = this.#batch === batch ? slot.recall() : size;
      if (position < size) listener.returned(position);
    };
    const overdue = batch.overdueMs < Infinity ? setTimeout(recall, batch.overdueMs) : undefined;

    const fly = async (): Promise<number> => {
      try {
        return await this.#run(seat, batch, order, listener, watchdog);
      } finally {
        clearTimeout(overdue);
        watchdog.stop();
        this.#batch = undefined;
      }
    };
    return { done: fly(), recall, abort: () => this.#batch === batch && watchdog.cancel() };
  }

  sample(): Activity | undefined {
    const seat = this.#seat;
    const batch = this.#batch;
    if (!seat || !batch) return undefined;
    this.#inbox.collectWrites();
    const { position, startedAt } = seat.runner.slot;
    return {
      thread: this.#name,
      batch,
      position: Math.max(0, position),
      startedAt,
      fields: seat.reader.read(),
    };
  }

  /** Hands over all that the runner has sent so far. */
  drain(): void {
    this.#seat?.runner.drain();
    this.#inbox.flush();
  }

  async close(): Promise<void> {
    this.#dismiss();
    await Promise.all(this.#leaving);
    this.#inbox.flush();
  }

  async #run(
    seat: Seat,
    batch: Batch,
    order: Order,
    listener: Listener,
    watchdog: Watchdog,
  ): Promise<number> {
    const { runner } = seat;
    const routes = this.#inbox.open(listener, batch.ids);
    try {
      await runner.ready;
      await batch.clearance?.();
    } catch (error) {
      this.#inbox.flush();
      if (watchdog.cancelled) return 0;
      throw error;
    }

    watchdog.enforce(order.timeout);
    const sendingSince = now();
    const running = runner.run(order, routes, batch.transfer);
    const sendMs = now() - sendingSince;
    const ending = await running;
    watchdog.stop();
    this.#inbox.flush();
    if (!('ms' in ending)) this.#blame(seat, batch, ending, watchdog, listener);

    seat.items += runner.slot.position + 1;
    if (seat.items >= this.#options.maxItems) {
      // The next thread's `setup` may need what this one's `teardown` frees.
      const gone = runner.close();
      this.#dismiss(gone);
      await gone;
    }
    return 'ms' in ending ? sendMs + ending.ms : Infinity;
  }

  /** Fails the items that kept a batch from running to its end. The scheduler runs the others again. */
  #blame(
    seat: Seat,
    batch: Batch,
    ending: Exclude<Ending, { ms: number }>,
    dog: Watchdog,
    listener: Listener,
  ): void {
    const { items, timeout } = batch.order;
    const { position, startedAt } = seat.runner.slot;
    const fail = (at: number, kind: Failure['kind'], cause: PackedError): void => {
      const began = at === position;
      const report = failureReport(
        at,
        { kind, cause },
        began ? now() - startedAt : 0,
        began ? seat.reader.read() : {},
      );
      listener.settled(report, this.#name);
    };

    if ('unsent' in ending) {
      const causes = items.length > 1 ? items.map(cloneFailure) : [];
      const known = causes.some(Boolean);
      for (let at = 0; at < items.length; at++) {
        if (causes[at] || !known) fail(at, 'uncloneable', causes[at] ?? ending.unsent);
      }
    } else if (dog.killedFor !== undefined) fail(dog.killedFor, 'timeout', packError(timeoutError(timeout)));
    else if (dog.cancelled) return;
    // A used thread that dies before the first item begins does so over earlier work, so the batch is sent
    // again, unless its buffers were moved.
    else if (position >= 0 || seat.items === 0 || batch.transfer)
      fail(Math.max(0, position), 'crashed', ending.died);
  }

  #replaceRunner(): Seat {
    this.#dismiss();
    const runner = this.#options.createRunner((event) => {
      if (event.type !== 'text') return this.#inbox.receive(event);
      reader.offer(event.box, event);
      return undefined;
    });
    const reader = new SlotReader(runner.slot);
    this.#seat = { runner, reader, items: 0 };
    return this.#seat;
  }

  #dismiss(gone = this.#seat?.runner.close()): void {
    this.#seat = undefined;
    this.#inbox.dropRoutes();
    if (!gone) return;
    this.#leaving.add(gone);
    gone.then(() => this.#leaving.delete(gone));
  }
}
