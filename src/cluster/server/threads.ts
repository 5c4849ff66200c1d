import type { Activity, Chunk, Engine, Lanes, WorkerOptions } from '../../engines/engine.js';
import { threads } from '../../engines/threads/engine.js';
import type { TextMessage } from '../../wire/messages.js';
import { identify, type WorkerIdentity } from '../identity.js';
import type { PostedChunk } from '../protocol.js';

type Hear = (message: TextMessage) => Promise<void> | undefined;

/** A chunk that a server's threads have. */
export interface Running {
  readonly chunk: Chunk;
  /** Resolves with the ms that it cost. It rejects once the worker can no longer be loaded. */
  readonly done: Promise<number>;
  recall(): void;
  abort(): void;
}

/** A server's threads. Each runs one chunk at a time, as the others are better off in the queue. */
export class Threads {
  readonly count: number;
  /** As its file was when the threads loaded it. */
  readonly worker: WorkerIdentity;
  readonly #lanes: Lanes;
  readonly #idle: number[];
  readonly #hearers = new Map<Chunk | undefined, Hear>();
  #failure: { reason: unknown } | undefined;

  /** `heard` takes what a thread says outside any chunk. */
  constructor(worker: WorkerOptions, heard: Hear, engine: Engine = threads) {
    const host = {
      frameMs: 0,
      onOutput: (message: TextMessage, chunk?: Chunk) => (this.#hearers.get(chunk) ?? heard)(message),
      onResize() {},
      onFatalError: (reason: unknown) => {
        this.#failure = { reason };
      },
    };
    this.count = worker.concurrency;
    this.#lanes = engine.open(host, worker);
    this.worker = identify(worker.file, worker.name);
    this.#idle = Array.from({ length: this.count }, (_, lane) => this.count - 1 - lane);
  }

  /** No more than `count` may run at once. */
  run(posted: PostedChunk, news: Pick<Chunk, 'onResults' | 'onReturned'> & { heard?: Hear }): Running {
    // The server decides which export runs.
    const data = {
      ...posted.data,
      name: undefined,
    };
    const lane = this.#idle.pop() as number;
    let chunk!: Chunk;
    const done = new Promise<number>((resolve, reject) => {
      const ended = (ms: number): void => {
        this.#hearers.delete(chunk);
        this.#idle.push(lane);
        if (this.#failure) reject(this.#failure.reason);
        else resolve(ms);
      };
      chunk = {
        ...posted,
        data,
        lane,
        onResults: news.onResults,
        onReturned: news.onReturned,
        onEnded: ended,
      };
    });
    if (news.heard) this.#hearers.set(chunk, news.heard);
    this.#lanes.send(chunk);
    return { chunk, done, recall: () => this.#lanes.recall(chunk), abort: () => this.#lanes.abort(chunk) };
  }

  /** Loads the worker on every thread, so that a server that cannot work never takes any. */
  async warmUp(): Promise<void> {
    const data = { items: [], indexes: 0, attempt: 1, timeout: Infinity, noteAfter: Infinity, once: false };
    const posted: PostedChunk = { data: { ...data, onFailure: 'report' }, overdueMs: 0, fixed: true };
    const loads = Array.from(
      { length: this.count },
      () => this.run(posted, { onResults() {}, onReturned() {} }).done,
    );
    await Promise.allSettled(loads);
    await Promise.all(loads);
  }

  sample(): Activity[] {
    return this.#lanes.sample();
  }

  close(): Promise<void> {
    return this.#lanes.close();
  }
}
