import type { Lanes } from '../engines/engine.js';
import type { Batch } from './batch.js';
import type { SentChunk } from './chunk.js';
import { Heap } from './heap.js';
import { RateLimit } from './rate-limit.js';

/** A lane that holds this many bytes of items takes no third chunk, and at four times as many no second. */
const LANE_BYTES = 16 * 1024 * 1024;

/** What one lane holds. */
interface Load {
  readonly lane: number;
  /** In the order in which they run. */
  readonly chunks: SentChunk[];
  /** Whether work has been taken back from it, so that more would only have to be taken back too. */
  stalled: boolean;
}

/**
 * Decides whose chunk goes to which lane, and when: by priority, turn, rate limit and pause.
 *
 * A lane gets its next chunks before it needs them. They are taken back as soon as it would have been better not to
 * send them: for a pause, for a greater priority, or for a lane that has nothing to do.
 */
export class Dispatcher {
  readonly rateLimit: RateLimit | undefined;
  paused = false;
  readonly #lanes: Lanes;
  readonly #depth: number;
  readonly #onDispatched: () => void;
  readonly #line = new Heap<Batch>((a, b) =>
    a.priority === b.priority ? a.turn < b.turn : a.priority > b.priority,
  );
  /** For each priority, the batch that took the latest turn. */
  readonly #latest = new Map<number, Batch>();
  readonly #loads: Load[] = [];
  /** The lane that was busy last comes first, as its thread is warm. */
  readonly #idle: Load[] = [];
  #turns = 0;
  #prioritized = false;
  #dispatching = false;

  constructor(
    lanes: Lanes,
    rateLimit: { count: number; interval: number } | undefined,
    onDispatched: () => void,
  ) {
    this.#lanes = lanes;
    this.#onDispatched = onDispatched;
    this.#depth = rateLimit ? 1 : lanes.depth;
    this.rateLimit = rateLimit && new RateLimit(rateLimit, () => this.dispatch());
  }

  /** Puts a batch in line for a lane. Batches take turns, but calls keep the order in which they were made. */
  enqueue(batch: Batch): void {
    if (batch.inLine) return;
    batch.inLine = true;
    if (!batch.calls || batch.turn === 0) {
      batch.turn = ++this.#turns;
      this.#latest.set(batch.priority, batch);
      this.#prioritized ||= batch.priority !== 0;
    }
    this.#line.add(batch);
  }

  /** The batch behind which nothing of this priority waits. */
  lastInLine(priority: number): Batch | undefined {
    return this.#latest.get(priority);
  }

  forget(batch: Batch): void {
    if (this.#latest.get(batch.priority) === batch) this.#latest.delete(batch.priority);
  }

  /** Sends all that can be sent. Safe to call at any time. */
  dispatch(): void {
    if (this.#dispatching) return;
    this.#dispatching = true;
    try {
      while (!this.paused && this.#step());
    } finally {
      this.#dispatching = false;
    }
    this.#onDispatched();
  }

  /** Takes back the tasks that have not started, of the chunks that are `wanted`. */
  recall(wanted: (chunk: SentChunk) => boolean): void {
    this.#each(wanted, (chunk) => this.#lanes.recall(chunk));
  }

  abort(batch: Batch): void {
    this.#each(
      (chunk) => chunk.batch === batch,
      (chunk) => this.#lanes.abort(chunk),
    );
  }

  send(chunk: SentChunk): void {
    const load = this.#loads[chunk.lane];
    if (load.chunks.push(chunk) === 1) this.#idle.pop();
    this.#lanes.send(chunk);
  }

  stall({ lane }: SentChunk): void {
    this.#loads[lane].stalled = true;
  }

  release(chunk: SentChunk): void {
    const load = this.#loads[chunk.lane];
    const { chunks } = load;
    if (chunks[0] === chunk) load.stalled = false;
    if (chunks.at(-1) === chunk) chunks.pop();
    else chunks.splice(chunks.indexOf(chunk), 1);
    if (chunks.length === 0) this.#idle.push(load);
  }

  /** Sends one chunk, or takes some back. Returns false once there is nothing to do. */
  #step(): boolean {
    const batch = this.#first();
    const idle = this.#loads.length - this.#idle.length < this.#lanes.count;
    if (this.#depth > 1) {
      const priority = batch?.priority ?? -Infinity;
      if (idle && (!batch || this.#prioritized) && this.#steal(priority)) return true;
      if (!idle && batch && this.#prioritized && this.#makeWay(priority)) return true;
    }
    const load = batch && (idle ? this.#idleLoad() : this.#lightestLoad(batch));
    if (!batch || !load || this.rateLimit?.take() === false) return false;
    this.#line.take();
    batch.inLine = false;
    batch.send(load.lane);
    return true;
  }

  /** The first batch in line that has something to send. */
  #first(): Batch | undefined {
    for (let batch = this.#line.first; batch; batch = this.#line.first) {
      if (batch.room > 0) return batch;
      this.#line.take();
      batch.inLine = false;
    }
    return undefined;
  }

  #idleLoad(): Load {
    if (this.#idle.length === 0) {
      const load = { lane: this.#loads.length, chunks: [], stalled: false };
      this.#loads.push(load);
      this.#idle.push(load);
    }
    return this.#idle[this.#idle.length - 1];
  }

  /** The busy lane at which a chunk of this batch would wait least, if any has room. */
  #lightestLoad(batch: Batch): Load | undefined {
    // Buffers that have moved cannot be taken back, so their task waits for a lane that can start it.
    if (this.#depth === 1 || batch.queue.first?.moved) return undefined;
    // Singly and with a journal, a crash is to repeat no more than one item for each lane.
    if (batch.once && batch.journal) return undefined;
    let lightest: Load | undefined;
    for (const load of this.#loads) {
      const { chunks } = load;
      if (this.#prioritized && chunks.some((chunk, at) => at > 0 && chunk.batch.priority > batch.priority))
        return undefined;
      if (load.stalled || chunks.length >= (lightest?.chunks.length ?? this.#depth)) continue;
      let [ms, bytes] = [0, 0];
      for (const chunk of chunks) [ms, bytes] = [ms + chunk.ms, bytes + chunk.bytes];
      const light = ms < this.#depth * this.#lanes.chunkMs && bytes < LANE_BYTES;
      if (light || (chunks.length === 1 && bytes < 4 * LANE_BYTES)) lightest = load;
    }
    return lightest;
  }

  /** For an idle lane: takes back one chunk that is waiting at another, if it matters more than `priority`. */
  #steal(priority: number): boolean {
    for (let at = 1; at < this.#depth; at++) {
      for (const { chunks } of this.#loads) {
        if (at >= chunks.length || chunks[at].batch.priority <= priority) continue;
        const chunk = chunks[at];
        this.#lanes.recall(chunk, true);
        if (chunks[at] !== chunk) return true;
      }
    }
    return false;
  }

  /** Takes back what would start before work of this priority and matters less. Returns whether there was any. */
  #makeWay(priority: number): boolean {
    let found = false;
    for (const { chunks } of this.#loads) {
      for (let at = chunks.length - 1; at >= 0; at--) {
        const { batch } = chunks[at];
        if (batch.priority >= priority) continue;
        const { sent } = batch;
        this.#lanes.recall(chunks[at]);
        if (batch.sent === sent) continue;
        batch.pace.reset();
        found = true;
      }
    }
    return found;
  }

  /** Later chunks come first, so that a thread does not move on to one while those before it are taken back. */
  #each(wanted: (chunk: SentChunk) => boolean, action: (chunk: SentChunk) => void): void {
    const dispatching = this.#dispatching;
    this.#dispatching = true;
    for (const chunk of this.#loads.flatMap(({ chunks }) => chunks.filter(wanted).reverse())) action(chunk);
    this.#dispatching = dispatching;
    this.dispatch();
  }
}
