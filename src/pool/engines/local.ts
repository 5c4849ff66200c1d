import { onExit } from '../../base/exit.js';
import type { Work } from '../../thread/executor.js';
import type { Activity, Batch, Flight, Listener, Session } from './engine.js';
import { Inline } from './inline.js';
import { Lane, type LaneOptions } from './lane.js';
import { Thread, type ThreadOptions } from './thread.js';

/** A round trip to a thread that is kept busy costs about 0.1 ms, which is 2% of this. */
const THREAD_BATCH_MS = 5;

/** Lanes in this process, made as they are needed. */
class LocalSession implements Session {
  readonly capacity: number;
  readonly batchMs: number;
  readonly #options: LaneOptions;
  readonly #lanes: Lane[] = [];
  readonly #idle: Lane[] = [];
  readonly #cancelExitHook: () => void;

  constructor(capacity: number, batchMs: number, options: LaneOptions) {
    this.capacity = capacity;
    this.batchMs = batchMs;
    this.#options = options;
    this.#cancelExitHook = onExit(() => {
      for (const lane of this.#lanes) lane.drain();
    });
  }

  start(batch: Batch, listener: Listener): Flight {
    const lane = this.#idle.pop() ?? this.#addLane();
    const flight = lane.start(batch, listener);
    return { ...flight, done: flight.done.finally(() => this.#idle.push(lane)) };
  }

  sample(): Activity[] {
    return this.#lanes.flatMap((lane) => lane.sample() ?? []);
  }

  async close(): Promise<void> {
    await Promise.all(this.#lanes.map((lane) => lane.close()));
    this.#cancelExitHook();
  }

  #addLane(): Lane {
    const lane = new Lane(`${this.#lanes.length}`, this.#options);
    this.#lanes.push(lane);
    return lane;
  }
}

export function threadSession(
  concurrency: number,
  options: ThreadOptions & { maxItemsPerThread?: number },
): Session {
  return new LocalSession(concurrency, THREAD_BATCH_MS, {
    createRunner: (receive) => new Thread(options, receive),
    maxItems: options.maxItemsPerThread ?? Infinity,
  });
}

export function inlineSession(concurrency: number, work: Work): Session {
  return new LocalSession(concurrency, 0, {
    createRunner: (receive) => new Inline(work, receive),
    maxItems: Infinity,
  });
}
