import { now } from '../../base/clock.js';
import type { Activity, Chunk, Engine, Host, Lanes, WorkerOptions } from '../../engines/engine.js';
import { SILENT_MS, Silences } from '../../engines/stacks/silence.js';
import { threads } from '../../engines/threads/engine.js';
import type { TextMessage } from '../../wire/messages.js';
import type { ChunkContent } from '../convert.js';
import { identify, type WorkerIdentity } from '../identity.js';

/** The stack has to reach the caller before the caller finds the task slow. */
const READ_STACK_AFTER_MS = SILENT_MS - 2000;

/** Where the outcomes and the text of one chunk go. */
export interface ServerChunkListener extends Pick<Chunk, 'onResults' | 'onReturned' | 'onMessage'> {
  onOutput(message: TextMessage): Promise<void> | undefined;
}

/** A chunk that one of a server's workers holds. */
export interface RunningChunk {
  readonly chunk: Chunk;
  /** Resolves when the chunk has ended, with the ms that it cost. */
  readonly done: Promise<number>;
  recall(): void;
  abort(): void;
}

/** A server's workers. Each holds one chunk at a time, because a waiting chunk is better left in the shared queue. */
export class ServerLanes {
  readonly count: number;
  /** The worker module, as its file was when the server started. */
  readonly worker: WorkerIdentity;
  /** How many chunks can run at once. It is less than `count` while workers cannot be started. */
  capacity: number;
  onCapacityChanged: () => void = () => {};
  readonly #lanes: Lanes;
  readonly #all: readonly number[];
  readonly #silences = new Silences();
  readonly #busy = new Set<number>();
  readonly #listeners = new Map<Chunk | undefined, ServerChunkListener>();

  /** `host` receives the text and the errors that belong to no chunk. */
  constructor(worker: WorkerOptions, host: Pick<Host, 'onOutput' | 'onError'>, engine: Engine = threads) {
    this.count = this.capacity = worker.concurrency;
    this.#all = Array.from({ length: this.count }, (_, lane) => lane);
    this.#lanes = engine.open(
      {
        frameMs: 0,
        onOutput: (message, chunk) => (this.#listeners.get(chunk) ?? host).onOutput(message),
        onResize: () => this.capacity < this.count && this.#measureCapacity(),
        onError: (error) => {
          host.onError(error);
          this.#measureCapacity();
        },
        // Nothing fails here. A lane that cannot load returns its chunk, and the caller sends it to another server.
        onFatalError() {},
      },
      { ...worker, minThreads: this.count, onlyOneExport: true },
    );
    this.worker = identify(worker.file, worker.name);
  }

  /** Loads the worker in every lane, so that a server that cannot work never takes any. */
  async ready(): Promise<void> {
    await this.#lanes.ready?.();
    this.#measureCapacity();
  }

  /** Starts a chunk, unless no lane can take it. */
  run(content: ChunkContent, listener: ServerChunkListener): RunningChunk | undefined {
    const lane = this.#freeLane();
    if (lane === undefined) return undefined;
    const { onResults, onReturned, onMessage } = listener;
    let chunk!: Chunk;
    const done = new Promise<number>((resolve) => {
      const onEnded = (ms: number): void => {
        this.#listeners.delete(chunk);
        this.#busy.delete(lane);
        resolve(ms);
      };
      chunk = { ...content, lane, onResults, onReturned, onMessage, onEnded };
    });
    this.#listeners.set(chunk, listener);
    this.#busy.add(lane);
    this.#lanes.send(chunk);
    return { chunk, done, recall: () => this.#lanes.recall(chunk), abort: () => this.#lanes.abort(chunk) };
  }

  /** A silent task comes with its stack, because a caller cannot ask for it. */
  sample(): Activity[] {
    const [activities, time] = [this.#lanes.sample(), now()];
    this.#silences.observe(activities, time, READ_STACK_AFTER_MS, (activity, silence) => {
      void silence.locate(time, () => this.#lanes.readStack?.(activity));
    });
    return activities.map((activity) => ({ ...activity, stack: this.#silences.of(activity)?.found?.stack }));
  }

  /** When `signal` aborts, the workers get no more time for `teardown`. */
  close(signal: AbortSignal): Promise<void> {
    return this.#lanes.close(signal);
  }

  /** A lane whose worker is still starting is used only while starts are expected to succeed. */
  #freeLane(): number | undefined {
    const free = this.#all.filter((lane) => !this.#busy.has(lane));
    return (
      free.find((lane) => this.#lanes.isWarm?.(lane)) ?? (this.capacity === this.count ? free[0] : undefined)
    );
  }

  #measureCapacity(): void {
    const capacity = this.#all.filter((lane) => this.#lanes.isWarm?.(lane)).length;
    if (capacity === this.capacity) return;
    this.capacity = capacity;
    this.onCapacityChanged();
  }
}
