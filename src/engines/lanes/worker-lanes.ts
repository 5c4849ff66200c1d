import { onExit } from '../../base/exit.js';
import type { Activity, Chunk, Host, Lanes, WorkerOptions } from '../engine.js';
import type { WorkerStack } from '../stacks/inspector.js';
import { Stopwatch } from '../stopwatch.js';
import type { CreateWorker, WorkerHandle, WorkerListener } from '../worker-handle.js';
import { captureStartupData, type StartupData } from '../worker-spec.js';
import { Lane, type LaneContext } from './lane.js';
import { Notices } from './notices.js';
import { giveBack } from './queued-chunk.js';
import { Supervisor } from './supervisor.js';

/** The engine for threads and for child processes. */
export class WorkerLanes implements Lanes {
  readonly count: number;
  // A worker holds 100 ms of work, so it keeps going for that long while the main thread is blocked.
  readonly depth = 4;
  readonly chunkMs = 25;
  readonly copies = true;
  readonly #context: LaneContext;
  readonly #lanes: Lane[] = [];
  readonly #supervisor: Supervisor;
  readonly #removeExitHook: () => void;
  readonly #createWorker: CreateWorker;
  #startupData: StartupData | undefined;

  constructor(host: Host, options: WorkerOptions, createWorker: CreateWorker) {
    const notices = new Notices(host, options);
    this.count = options.concurrency;
    this.#supervisor = new Supervisor(this.#lanes, host, options, notices);
    this.#context = {
      host,
      options,
      notices,
      stopwatch: new Stopwatch(),
      supervisor: this.#supervisor,
      isDelivering: false,
      createWorker: (lane, listener, firstChunk) => this.#newWorker(lane, listener, firstChunk),
    };
    this.#lane(Math.min(options.minThreads || 1, this.count) - 1);
    this.#removeExitHook = onExit(() => {
      for (const lane of this.#lanes) lane.drain();
    });
    this.#createWorker = createWorker;
    // Starting a worker may call the host, which is still being built.
    queueMicrotask(() => this.#supervisor.keepWarm());
  }

  get workerData(): unknown {
    return this.#captureOnce().workerData;
  }

  isAvailable(lane: number): boolean {
    return this.#supervisor.isAvailable(this.#lane(lane));
  }

  isWarm(lane: number): boolean {
    return this.#lanes[lane]?.status === 'ready';
  }

  ready(): Promise<void> {
    return this.#supervisor.ready();
  }

  send(chunk: Chunk): void {
    const lane = this.#lane(chunk.lane);
    const { loadError } = this.#supervisor;
    if (loadError) {
      this.#context.host.onFatalError(loadError);
      chunk.onEnded(0);
    } else if (lane.status !== 'empty' || this.#supervisor.admitWorker()) lane.send(chunk);
    else giveBack([{ chunk }]);
  }

  recall(chunk: Chunk, whole?: boolean): void {
    this.#lanes[chunk.lane].recall(chunk, whole);
  }

  abort(chunk: Chunk, { force = false } = {}): void {
    this.#lanes[chunk.lane].abort(chunk, force);
  }

  sample(): Activity[] {
    return this.#lanes.flatMap((lane) => lane.sample() ?? []);
  }

  readStack({ chunk }: Activity): Promise<WorkerStack> {
    return this.#lanes[chunk.lane].readStack();
  }

  async close(signal?: AbortSignal): Promise<void> {
    this.#supervisor.close();
    const closed = Promise.all(this.#lanes.map((lane) => lane.close()));
    const terminate = (): void => {
      for (const lane of this.#lanes) lane.terminate();
    };
    if (signal?.aborted) terminate();
    else signal?.addEventListener('abort', terminate);
    await closed;
    signal?.removeEventListener('abort', terminate);
    this.#context.stopwatch.stop();
    this.#removeExitHook();
  }

  /** Lanes are made on first use, because `concurrency` may be far more than the work needs. */
  #lane(number: number): Lane {
    while (this.#lanes.length <= number) this.#lanes.push(new Lane(this.#lanes.length, this.#context));
    return this.#lanes[number];
  }

  #newWorker(lane: number, listener: WorkerListener, firstChunk: Chunk | undefined): WorkerHandle {
    const { host, options } = this.#context;
    // Without a chunk to go by, a missing default export is no fault, because every call may name its own export.
    const usesExport = firstChunk
      ? (firstChunk.data.name ?? options.name) === options.name
      : options.name !== 'default' || options.onlyOneExport === true;
    const spec = {
      options,
      lane,
      needsExport: usesExport && (!this.#supervisor.hasLoaded || options.onlyOneExport === true),
      terminals: host.terminals,
      startupData: () => this.#captureOnce(),
    };
    return this.#createWorker(spec, listener);
  }

  #captureOnce(): StartupData {
    this.#startupData ??= captureStartupData(this.#context.options);
    return this.#startupData;
  }
}
