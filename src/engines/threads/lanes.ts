import { onExit } from '../../base/exit.js';
import type { Activity, Chunk, Host, Lanes, WorkerOptions } from '../engine.js';
import { Stopwatch } from '../stopwatch.js';
import { Lane } from './lane.js';
import { Launcher } from './launcher.js';
import { Thread } from './thread.js';

/** Worker threads in this process, or the child processes that `start` makes, started as they are needed. */
export class ThreadLanes implements Lanes {
  readonly count: number;
  // A thread holds 100 ms of work, so it goes on for that long while the main thread is blocked.
  readonly depth = 4;
  readonly chunkMs = 25;
  readonly copies = true;
  readonly #host: Host;
  readonly #launcher: Launcher;
  readonly #stopwatch = new Stopwatch();
  readonly #lanes: Lane[] = [];
  readonly #cancelExitHook: () => void;

  constructor(
    host: Host,
    worker: WorkerOptions,
    start: Launcher['start'] = (...args) => new Thread(...args),
  ) {
    this.count = worker.concurrency;
    this.#host = host;
    this.#launcher = new Launcher(worker, start, host.terminals);
    this.#cancelExitHook = onExit(() => {
      for (const lane of this.#lanes) lane?.drain();
    });
  }

  get workerData(): unknown {
    return this.#launcher.first.workerData;
  }

  send(chunk: Chunk): void {
    const { failure } = this.#launcher;
    if (failure) {
      this.#host.onFatalError(failure);
      chunk.onEnded(0);
      return;
    }
    this.#lanes[chunk.lane] ??= new Lane(`${chunk.lane}`, this.#host, this.#launcher, this.#stopwatch);
    this.#lanes[chunk.lane].send(chunk);
  }

  recall(chunk: Chunk, whole?: boolean): void {
    this.#lanes[chunk.lane]?.recall(chunk, whole);
  }

  abort(chunk: Chunk): void {
    this.#lanes[chunk.lane]?.abort(chunk);
  }

  sample(): Activity[] {
    return this.#lanes.flatMap((lane) => lane.sample() ?? []);
  }

  async close(): Promise<void> {
    await Promise.all(this.#lanes.map((lane) => lane.close()));
    this.#stopwatch.stop();
    this.#cancelExitHook();
  }
}
