import { onExit } from '../../base/exit.js';
import type { Activity, Chunk, Host, Lanes, WorkerOptions } from '../engine.js';
import { Stopwatch } from '../stopwatch.js';
import type { CreateWorker } from '../worker-handle.js';
import { captureStartupData, type StartupData } from '../worker-spec.js';
import { Lane, type LaneContext } from './lane.js';
import { Notices } from './notices.js';

/** The engine for threads and for child processes. Workers start when work needs them. */
export class WorkerLanes implements Lanes {
  readonly count: number;
  // A worker holds 100 ms of work, so it keeps going for that long while the main thread is blocked.
  readonly depth = 4;
  readonly chunkMs = 25;
  readonly copies = true;
  readonly #context: LaneContext;
  readonly #lanes: Lane[] = [];
  readonly #removeExitHook: () => void;
  #startupData: StartupData | undefined;
  #loadError: Error | undefined;

  constructor(host: Host, options: WorkerOptions, createWorker: CreateWorker) {
    const startupData = (): StartupData => this.#captureOnce();
    this.count = options.concurrency;
    this.#context = {
      host,
      options,
      stopwatch: new Stopwatch(),
      notices: new Notices(host, options.file),
      createWorker: (lane, listener, firstChunk) => {
        const needsExport = (firstChunk?.data.name ?? options.name) === options.name;
        return createWorker({ options, lane, needsExport, terminals: host.terminals, startupData }, listener);
      },
      onLoadError: (error) => {
        this.#loadError ??= error;
        host.onFatalError(this.#loadError);
      },
    };
    this.#removeExitHook = onExit(() => {
      for (const lane of this.#lanes) lane?.drain();
    });
  }

  get workerData(): unknown {
    return this.#captureOnce().workerData;
  }

  send(chunk: Chunk): void {
    if (this.#loadError) {
      this.#context.host.onFatalError(this.#loadError);
      chunk.onEnded(0);
      return;
    }
    this.#lanes[chunk.lane] ??= new Lane(chunk.lane, this.#context);
    this.#lanes[chunk.lane].send(chunk);
  }

  recall(chunk: Chunk, whole?: boolean): void {
    this.#lanes[chunk.lane]?.recall(chunk, whole);
  }

  abort(chunk: Chunk, { force = false } = {}): void {
    this.#lanes[chunk.lane]?.abort(chunk, force);
  }

  sample(): Activity[] {
    return this.#lanes.flatMap((lane) => lane.sample() ?? []);
  }

  async close(signal?: AbortSignal): Promise<void> {
    const closed = Promise.all(this.#lanes.map((lane) => lane.close()));
    const terminate = (): void => {
      for (const lane of this.#lanes) lane?.terminate();
    };
    if (signal?.aborted) terminate();
    else signal?.addEventListener('abort', terminate);
    await closed;
    signal?.removeEventListener('abort', terminate);
    this.#context.stopwatch.stop();
    this.#removeExitHook();
  }

  #captureOnce(): StartupData {
    this.#startupData ??= captureStartupData(this.#context.options);
    return this.#startupData;
  }
}
