import type { Batch } from './batch.js';
import { Heap } from './heap.js';

/** A batch, and its place in the queue. */
export interface Queueable {
  readonly batch: Batch;
  /** 0 until it is first queued. */
  turn: number;
  queued: boolean;
}

/** The batches that have tasks to send. A greater priority goes first, and batches of equal priority take turns. */
export class ReadyQueue<Entry extends Queueable> {
  readonly #heap = new Heap<Entry>((a, b) =>
    a.batch.priority === b.batch.priority ? a.turn < b.turn : a.batch.priority > b.batch.priority,
  );
  /** For each priority, the batch that took the latest turn. */
  readonly #latest = new Map<number, Batch>();
  #turns = 0;
  #hasPriorities = false;

  /** Whether any batch has had a priority. Until then, no work needs to be taken back for one. */
  get hasPriorities(): boolean {
    return this.#hasPriorities;
  }

  /** A batch goes to the back of its priority. A batch of calls keeps its first turn, so that calls start in order. */
  add(entry: Entry): void {
    const { batch, turn } = entry;
    if (turn === 0 || (!batch.isCalls && turn < this.#turns)) {
      entry.turn = ++this.#turns;
      this.#latest.set(batch.priority, batch);
      this.#hasPriorities ||= batch.priority !== 0;
    }
    entry.queued = true;
    this.#heap.add(entry);
  }

  /** The first batch that still has something to send. */
  first(): Entry | undefined {
    let entry = this.#heap.first;
    for (; entry?.batch.sendable === 0; entry = this.#heap.first) this.shift();
    return entry;
  }

  /** Removes the first batch. */
  shift(): void {
    (this.#heap.take() as Entry).queued = false;
  }

  latest(priority: number): Batch | undefined {
    return this.#latest.get(priority);
  }

  /** Drops a batch that has ended. */
  forget(batch: Batch): void {
    if (this.latest(batch.priority) === batch) this.#latest.delete(batch.priority);
  }
}
