import type { Batch } from './batch.js';
import { Heap } from './heap.js';

interface Place {
  readonly batch: Batch;
  turn: number;
  queued: boolean;
}

/** The batches that have tasks to send. A greater priority goes first, and batches of equal priority take turns. */
export class ReadyQueue {
  readonly #heap = new Heap<Place>((a, b) =>
    a.batch.priority === b.batch.priority ? a.turn < b.turn : a.batch.priority > b.batch.priority,
  );
  readonly #places = new Map<Batch, Place>();
  /** For each priority, the batch that took the latest turn. */
  readonly #latest = new Map<number, Batch>();
  #turns = 0;
  #hasPriorities = false;

  /** Whether any batch has had a priority. Until then, no work needs to be taken back for one. */
  get hasPriorities(): boolean {
    return this.#hasPriorities;
  }

  /** A batch goes to the back of its priority. A batch of calls keeps its first turn, so that calls start in order. */
  add(batch: Batch): void {
    let place = this.#places.get(batch);
    if (place?.queued) return;
    if (!place || !batch.isCalls) {
      if (!place) {
        place = { batch, turn: 0, queued: false };
        this.#places.set(batch, place);
      }
      place.turn = ++this.#turns;
      this.#latest.set(batch.priority, batch);
      this.#hasPriorities ||= batch.priority !== 0;
    }
    place.queued = true;
    this.#heap.add(place);
  }

  /** The first batch that still has something to send. */
  first(): Batch | undefined {
    while (this.#heap.first?.batch.sendable === 0) this.shift();
    return this.#heap.first?.batch;
  }

  /** Removes the first batch. */
  shift(): void {
    (this.#heap.take() as Place).queued = false;
  }

  latest(priority: number): Batch | undefined {
    return this.#latest.get(priority);
  }

  /** Drops a batch that has ended. */
  forget(batch: Batch): void {
    this.#places.delete(batch);
    if (this.latest(batch.priority) === batch) this.#latest.delete(batch.priority);
  }
}
