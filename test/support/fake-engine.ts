import type { Chunk, Engine, Lanes } from '../../src/engines/engine.js';
import { indexAt } from '../../src/wire/messages.js';

export interface FakeTask {
  item: unknown;
  index: number;
  attempt: number;
}

/** A chunk in a lane. Its tasks from `next` up to `end` have yet to finish. */
interface Entry {
  chunk: Chunk;
  next: number;
  end: number;
  aborted: boolean;
}

const taskOf = ({ data }: Chunk, position: number): FakeTask => ({
  item: data.items[position],
  index: indexAt(data, position),
  attempt: data.attempt,
});

const tasksOf = ({ chunk, next, end }: Entry) =>
  Array.from({ length: end - next }, (_, offset) => taskOf(chunk, next + offset));

/** An engine with no threads. The first task of each lane counts as running until the test finishes it. */
export class FakeEngine implements Engine, Lanes {
  readonly kind = 'fake';
  readonly chunkMs = 25;
  readonly copies = true;
  readonly lanes: Entry[][];
  closed = false;
  onSend = (_tasks: FakeTask[]) => {};

  constructor(
    readonly count: number,
    readonly depth: number,
  ) {
    this.lanes = Array.from({ length: count }, () => []);
  }

  /** The unfinished tasks of each chunk of each lane. */
  get tasks(): FakeTask[][][] {
    return this.lanes.map((entries) => entries.map(tasksOf));
  }

  open() {
    this.closed = false;
    return this;
  }

  send(chunk: Chunk) {
    const entry = { chunk, next: 0, end: chunk.data.items.length, aborted: false };
    this.lanes[chunk.lane].push(entry);
    this.onSend(tasksOf(entry));
  }

  recall(chunk: Chunk, whole = false) {
    const entries = this.lanes[chunk.lane];
    const at = entries.findIndex((entry) => entry.chunk === chunk);
    if (at > 0) {
      entries.splice(at, 1);
      chunk.onReturned(0);
      chunk.onEnded(0);
    } else if (at === 0 && !whole && entries[0].end > entries[0].next + 1) {
      entries[0].end = entries[0].next + 1;
      chunk.onReturned(entries[0].end);
    }
  }

  abort(chunk: Chunk) {
    this.recall(chunk);
    const entry = this.lanes[chunk.lane].find((each) => each.chunk === chunk);
    if (entry) entry.aborted = true;
  }

  /** Ends the running task of a lane with what `run` returns or throws. It has taken `ms`. */
  finish(lane: number, ms: number, run: (task: FakeTask) => unknown) {
    const [entry] = this.lanes[lane];
    if (!entry) return;
    const { chunk } = entry;
    const from = entry.next++;
    if (!entry.aborted) {
      const results = { from, values: [undefined as unknown], startedAt: 0, busyMs: ms };
      try {
        results.values[0] = run(taskOf(chunk, from));
      } catch (value) {
        const failure = { kind: 'threw', cause: { value } } as const;
        Object.assign(results, { details: [{ offset: 0, startedAt: 0, ms, fields: {}, failure }] });
      }
      chunk.onResults(results, `${lane}`);
    }
    if (entry.next < entry.end) return;
    this.lanes[lane].shift();
    chunk.onEnded(ms * entry.end);
  }

  sample() {
    return [];
  }

  async close() {
    this.closed = true;
  }
}
