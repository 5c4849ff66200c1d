// These are imported, because a user's test may replace the global ones with fakes.
import { clearTimeout, setImmediate, setTimeout } from 'node:timers';
import { types } from 'node:util';
import { type MessagePort, receiveMessageOnPort, type Transferable } from 'node:worker_threads';
import { now } from '../base/clock.js';
import { ChannelReader } from './channel-reader.js';
import type { RecordRoutes } from './channel-writer.js';
import type { Attachments } from './packed-value.js';
import type { Envelope } from './record-format.js';
import { type SharedRing, Signal } from './shared-ring.js';

/** Waking a thread costs both sides far more than a message does, so a reader polls for up to this many ms first. */
const POLL_MS = 0.2;
/** Polling stops after this many long waits in a row. A single one may be only a garbage collection. */
const MISSED_POLLS = 3;
/** A poll holds the event loop for at most this many ms at a time. */
const SPIN_MS = 0.02;
/** Records that are not urgent are read at most this often, in ms, so that many share the cost of waking up. */
const GATHER_MS = 10;
/** Far more looks at the ring than fit into `SPIN_MS`. */
const MAX_LOOKS = 10_000;

export interface ThreadChannelListener<Message> {
  /** Returns a promise to apply backpressure. */
  onMessage(message: Message): Promise<void> | undefined;
  /** A message could not be read. */
  onError(error: unknown): void;
  /** Whether messages are likely to answer one another, as calls and their results do. */
  expectsMore(): boolean;
  /** Whether polling would take no processor time from other threads. */
  mayPoll(): boolean;
}

/** One end of the connection between two threads: a ring in each direction, and a port for envelopes and wake-ups. */
export class ThreadChannel<Incoming> implements RecordRoutes {
  /** The outgoing ring. */
  readonly log: SharedRing;
  readonly #port: MessagePort;
  readonly #incoming: SharedRing;
  readonly #reader: ChannelReader<Incoming>;
  readonly #listener: ThreadChannelListener<Incoming>;
  #isScheduled = false;
  #isClosed = false;
  /** When a read first found nothing, since the last message. */
  #idleSince: number | undefined;
  /** How many more waits may begin with a poll. A short wait refills it. */
  #pollsLeft = 0;
  #gatherTimer: NodeJS.Timeout | undefined;

  constructor(
    port: MessagePort,
    incoming: SharedRing,
    outgoing: SharedRing,
    listener: ThreadChannelListener<Incoming>,
  ) {
    this.#port = port;
    this.#incoming = incoming;
    this.log = outgoing;
    this.#reader = new ChannelReader(incoming);
    this.#listener = listener;
    port.on('message', (message) => this.#onPortMessage(message));
    port.on('messageerror', (error) => listener.onError(error));
  }

  publish(end: number, isUrgent: boolean): boolean {
    this.log.publish(end);
    if (this.log.raise(isUrgent ? Signal.data | Signal.urgent : Signal.data))
      this.#port.postMessage(isUrgent);
    return true;
  }

  post(envelope: Envelope, attachments: Attachments | undefined): void {
    const own = [envelope.record, ...(attachments?.copies ?? [])];
    const transfers: Transferable[] = attachments?.transfers ?? [];
    try {
      this.#port.postMessage(envelope, [...own, ...transfers]);
    } catch (error) {
      if (transfers.length === 0) throw error;
      // Memory that cannot be transferred, such as an addon's or WebAssembly's, is copied instead.
      this.#port.postMessage(envelope, [
        ...own,
        ...transfers.filter((part) => !types.isAnyArrayBuffer(part)),
      ]);
    }
  }

  /** Delivers what has been sent so far. A writer that never stops cannot keep this going. */
  drain(): void {
    if (this.#isClosed) return;
    // Every envelope that precedes a record of this snapshot is on the port by now.
    this.#incoming.refresh();
    for (let next = this.#receive(); next; next = this.#receive()) this.#onPortMessage(next.message);
    this.#deliver();
  }

  close(): void {
    this.#isClosed = true;
    clearTimeout(this.#gatherTimer);
    this.#port.close();
  }

  /** Node delivers a port's messages for as long as they keep coming, so the reading is left for a later phase. */
  #onPortMessage(message: Envelope | boolean): void {
    if (typeof message !== 'boolean') this.#reader.add(message);
    else if (!message) this.#gatherTimer ??= setTimeout(this.#onGathered, GATHER_MS).unref();
    this.#schedule();
  }

  #schedule(): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    setImmediate(this.#read);
  }

  /** One read for each turn of the event loop, so timers and I/O keep running during a poll. */
  readonly #read = (): void => {
    this.#isScheduled = false;
    if (this.#isClosed) return;
    if (this.#hasRecords() || this.#spin()) {
      this.#deliver();
      if (this.#listener.expectsMore()) return void this.#schedule();
    } else if (this.#shouldPoll()) return void this.#schedule();
    this.#incoming.clear(this.#gatherTimer ? Signal.urgent : Signal.data | Signal.urgent);
    // A record may have come just before the signals were cleared, and would then wake nobody.
    if (!this.#hasRecords()) return;
    this.#deliver();
    if (this.#listener.expectsMore()) this.#schedule();
  };

  #hasRecords(): boolean {
    if (!this.#incoming.refresh() && !this.#reader.hasEnvelopes) return false;
    if (this.#idleSince !== undefined)
      this.#pollsLeft = now() - this.#idleSince < POLL_MS ? MISSED_POLLS : Math.max(0, this.#pollsLeft - 1);
    this.#idleSince = undefined;
    return true;
  }

  /** A turn of the event loop takes longer than a quick call, so a poll waits a moment within each turn. */
  #spin(): boolean {
    if (!this.#shouldPoll()) return false;
    const until = now() + SPIN_MS;
    for (let looks = 0; looks < MAX_LOOKS; looks++) {
      if (this.#hasRecords()) return true;
      if (now() >= until) return false;
    }
    // The clock stands still, as under a test's fake timers, so this poll would never end.
    this.#pollsLeft = 0;
    return false;
  }

  /** Polling pays only if the next message comes soon, and recent waits are the best guide to that. */
  #shouldPoll(): boolean {
    const time = now();
    this.#idleSince ??= time;
    return this.#pollsLeft > 0 && time - this.#idleSince < POLL_MS && this.#listener.mayPoll();
  }

  readonly #onGathered = (): void => {
    if (this.#incoming.refresh()) this.#gatherTimer?.refresh();
    else this.#gatherTimer = undefined;
    this.#schedule();
  };

  #deliver(): void {
    let handled = 0;
    for (let message = this.#next(); message; message = this.#next()) {
      const { weight } = this.#reader;
      const room = this.#listener.onMessage(message);
      if (room) void room.then(() => this.#incoming.acknowledge(weight));
      else handled += weight;
    }
    if (handled > 0) this.#incoming.acknowledge(handled);
  }

  #next(): Incoming | undefined {
    try {
      return this.#isClosed ? undefined : this.#reader.next();
    } catch (error) {
      return this.#fail(error);
    }
  }

  #receive(): { message: Envelope | boolean } | undefined {
    try {
      return receiveMessageOnPort(this.#port);
    } catch (error) {
      return this.#fail(error);
    }
  }

  #fail(error: unknown): undefined {
    this.#isClosed = true;
    queueMicrotask(() => this.#listener.onError(error));
  }
}
