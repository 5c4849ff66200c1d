import type { Journal } from '../../journal/journal.js';
import { toText } from '../../text/describe.js';
import type { Order } from '../../wire/messages.js';
import type { Flight, Listener, Session } from '../engines/engine.js';
import type { RunOptions } from '../options.js';
import type { Stats } from '../stats.js';
import type { Input } from '../types.js';
import type { PoolView, Tally } from '../view.js';
import { onAbort } from './abort.js';
import type { Admission } from './admission.js';
import { Backlog, type Span, sliceSpan } from './backlog.js';
import { Feed } from './feed.js';
import { Ledger } from './ledger.js';
import { type Sink, settle } from './outcomes.js';
import { Sizer } from './sizer.js';

/** What a run shares with the others of its pool. */
export interface Facilities {
  readonly session: Session;
  readonly view: PoolView;
  readonly stats: Stats;
  readonly admission: Admission;
  /** Whether items have to be admitted one by one. */
  readonly singly: boolean;
  /** Reports that the engine can do no more work. */
  broke(reason: unknown): void;
}

export interface Submission {
  readonly input: Input<unknown>;
  /** The index of the first item. */
  readonly firstIndex?: number;
  readonly options: RunOptions;
  readonly sink: Sink;
  readonly tally: Tally;
  readonly journal?: Journal;
}

/** A stream reads ahead of its consumer by this many batches for each thread, and by at least this many items. */
const BATCHES_AHEAD = 4;
const ITEMS_AHEAD = 32;
/** How many items are looked up in a journal between turns of the event loop. */
const REPLAY_SIZE = 2048;

/**
 * Takes one input through the pool.
 *
 * It keeps one ticket in the admission queue while it has work, and fills the batch only when the ticket is
 * called. So batches have the latest size, and runs of equal priority take turns.
 */
export class Run {
  /** Resolves once nothing of the run is in flight; rejects then if it was ended for a reason. */
  readonly done: Promise<void>;
  readonly #pool: Facilities;
  readonly #submission: Submission;
  readonly #feed: Feed;
  readonly #sizer: Sizer;
  readonly #backlog = new Backlog(() => this.advance());
  readonly #flights = new Set<Flight>();
  #withdrawTicket: (() => void) | undefined;
  #replaying: NodeJS.Immediate | undefined;
  #advancing = false;
  #cancelled = false;
  #failure: { reason: unknown } | undefined;
  #finish: (() => void) | undefined;

  constructor(pool: Facilities, submission: Submission) {
    const { batchSize = 'auto', signal } = submission.options;
    this.#pool = pool;
    this.#submission = submission;
    this.#feed = new Feed(submission.input, () => this.advance());
    this.#feed.index = submission.firstIndex ?? 0;
    this.#sizer = new Sizer(pool.singly ? 1 : batchSize, pool.session.batchMs);

    const stopListening = signal && onAbort(signal, () => this.cancel({ reason: signal.reason }));
    this.done = new Promise<void>((resolve) => {
      this.#finish = resolve;
    }).then(() => {
      stopListening?.();
      return this.#conclude();
    });
    if (signal?.aborted) this.cancel({ reason: signal.reason });
  }

  /** Starts whatever can start, and ends the run once nothing is left. Safe to call at any time. */
  advance(): void {
    if (!this.#finish || this.#advancing) return;
    const feed = this.#feed;
    if (!this.#cancelled) this.#read();

    if (!this.#cancelled && !this.#withdrawTicket && (this.#backlog.ready || this.#fresh(1) > 0)) {
      const { priority } = this.#submission.options;
      this.#withdrawTicket = this.#pool.admission.admit(() => this.#dispatch(), priority);
    }
    const exhausted = feed.ended && feed.available === 0 && this.#backlog.empty;
    if (this.#flights.size === 0 && (this.#cancelled || exhausted)) {
      this.#finish?.();
      this.#finish = undefined;
    }
  }

  /** Takes back the items that were sent but have not started. */
  recall(): void {
    for (const flight of [...this.#flights]) flight.recall();
  }

  /** Starts nothing more and aborts what is running. With a `failure`, `done` rejects with its reason. */
  cancel(failure?: { reason: unknown }): void {
    if (this.#cancelled || !this.#finish) return;
    this.#cancelled = true;
    this.#failure = failure;
    this.#submission.tally.cancelled = true;
    this.#withdrawTicket?.();
    this.#backlog.clear();
    clearImmediate(this.#replaying);
    for (const flight of [...this.#flights]) flight.abort();
    this.advance();
  }

  /** How many more items may be taken from the input. */
  get #room(): number {
    const { taken } = this.#submission.sink;
    if (taken === undefined) return Infinity;
    const ahead = Math.max(ITEMS_AHEAD, BATCHES_AHEAD * this.#sizer.size) * this.#pool.session.capacity;
    return Math.max(ahead, this.#inJournal ? REPLAY_SIZE : 0) - (this.#feed.index - taken);
  }

  get #inJournal(): boolean {
    return this.#feed.index < (this.#submission.journal?.end ?? 0);
  }

  /** Reads ahead, and hands over the results that the journal has for the next items. */
  #read(): void {
    const feed = this.#feed;
    const { journal, sink, tally } = this.#submission;
    // The source and the sink are users' code, which may call back into the pool.
    this.#advancing = true;
    try {
      feed.fill(Math.min(this.#room, this.#inJournal ? REPLAY_SIZE : this.#sizer.size));
      if (feed.ended && !feed.failure) tally.total = feed.index + feed.available;
      if (!journal || this.#replaying) return;

      const start = feed.index;
      const values: unknown[] = [];
      for (const limit = Math.min(feed.available, this.#room, REPLAY_SIZE); values.length < limit; ) {
        const found = journal.find(start + values.length, feed.peek(values.length));
        if (!found) break;
        values.push(found.value);
      }
      if (values.length === 0) return;
      tally.replayed += values.length;
      sink.succeeded(start, feed.take(values.length), values);
      this.#replaying = setImmediate(() => {
        this.#replaying = undefined;
        this.advance();
      });
    } catch (reason) {
      this.cancel({ reason });
    } finally {
      this.#advancing = false;
    }
  }

  /** How many of the next items, up to `most`, are there and have to be run. */
  #fresh(most: number): number {
    const feed = this.#feed;
    const count = Math.max(0, Math.min(most, feed.available, this.#room));
    for (let offset = 0; offset < count && this.#inJournal; offset++) {
      if (this.#submission.journal?.find(feed.index + offset, feed.peek(offset))) return offset;
    }
    return count;
  }

  async #dispatch(): Promise<void> {
    this.#withdrawTicket = undefined;
    if (this.#cancelled) return;
    try {
      const { index: start, ended, available } = this.#feed;
      const left = ended ? available + this.#backlog.items : Infinity;
      const size = this.#sizer.sizeFor(left, this.#pool.session.capacity);
      const span = this.#backlog.take(size) ?? {
        start,
        items: this.#feed.take(this.#fresh(size)),
        attempt: 1,
      };
      if (span.items.length > 0) await this.#fly(span);
    } catch (reason) {
      this.cancel({ reason });
    }
    this.advance();
  }

  async #fly(span: Span): Promise<void> {
    const { session, view, stats, admission } = this.#pool;
    const { options, tally, sink, journal } = this.#submission;
    const { label, timeout = Infinity, transfer } = options;
    const labels =
      label && Array.from(span.items, (item, offset) => toText(label(item, span.start + offset)));
    const order: Order = { ...span, timeout, labels, noteAfter: Math.min(view.keepAfter, stats.slowAfter) };
    const ledger = new Ledger(span.items.length);
    let settled = 0;

    const requeue = (from: number): void => {
      for (const range of ledger.close(from)) {
        if (!this.#cancelled) this.#backlog.add(sliceSpan(span, ...range));
        this.#sizer.reset();
      }
    };
    const retry = (again: Span, delay: number): void => {
      if (this.#cancelled) return;
      tally.retried++;
      stats.retried++;
      this.#backlog.add(again, delay);
    };
    const listener: Listener = {
      heard: (remark) => view.hear(remark),
      returned: (position) => {
        requeue(position);
        this.advance();
      },
      settled: (report, thread) => {
        try {
          for (const range of ledger.close(report.from, report.from + report.values.length)) {
            const count = range[1] - range[0];
            settled += count;
            if (thread) stats.addWork(thread, count, (report.busyMs * count) / report.values.length);
            settle({ options, sink, journal, tally, stats, view, retry }, order, report, range);
          }
        } catch (reason) {
          this.cancel({ reason });
        }
        if (this.#backlog.ready) this.advance();
      },
    };

    const overdueMs = this.#sizer.overdueMs(span.items.length);
    const flight = session.start(
      { order, owner: tally, overdueMs, ids: view.ids, transfer, clearance: admission.clearance },
      listener,
    );
    this.#flights.add(flight);
    this.advance();
    try {
      const ms = await flight.done;
      if (settled === span.items.length) this.#sizer.measured(settled, ms);
      requeue(0);
    } catch (reason) {
      this.#pool.broke(reason);
    } finally {
      this.#flights.delete(flight);
    }
  }

  async #conclude(): Promise<void> {
    clearImmediate(this.#replaying);
    await this.#feed.close();
    this.#submission.journal?.close();
    const failure = this.#cancelled ? this.#failure : this.#feed.failure;
    if (failure) throw failure.reason;
  }
}
