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
  /** Resolves once workers can be created. */
  readonly #loading: Promise<void>;
  /** The chunks that were sent before then. */
  readonly #early = new Set<Chunk>();
  #createWorker: CreateWorker | undefined;
  /** Why the code that creates workers could not be imported. */
  #importError: unknown;
  #startupData: StartupData | undefined;

  /** `createWorker` is a promise if its code is loaded on demand. */
  constructor(host: Host, options: WorkerOptions, createWorker: CreateWorker | Promise<CreateWorker>) {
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
    if (typeof createWorker === 'function') this.#createWorker = createWorker;
    this.#loading = this.#startOnceLoaded(createWorker);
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

  async ready(): Promise<void> {
    await this.#loading;
    if (this.#importError) throw this.#importError;
    await this.#supervisor.ready();
  }

  send(chunk: Chunk): void {
    const lane = this.#lane(chunk.lane);
    const loadError = this.#importError ?? this.#supervisor.loadError;
    if (loadError) {
      this.#context.host.onFatalError(loadError);
      chunk.onEnded(0);
    } else if (!this.#createWorker) this.#sendLater(chunk);
    else if (lane.status !== 'empty' || this.#supervisor.admitWorker()) lane.send(chunk);
    else giveBack([{ chunk }]);
  }

  recall(chunk: Chunk, whole?: boolean): void {
    if (this.#early.delete(chunk)) giveBack([{ chunk }]);
    else this.#lanes[chunk.lane].recall(chunk, whole);
  }

  abort(chunk: Chunk, { force = false } = {}): void {
    if (this.#early.delete(chunk)) giveBack([{ chunk }]);
    else this.#lanes[chunk.lane].abort(chunk, force);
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

  async #startOnceLoaded(createWorker: CreateWorker | Promise<CreateWorker>): Promise<void> {
    try {
      this.#createWorker = await createWorker;
    } catch (error) {
      this.#importError = error;
    }
    for (const chunk of this.#early) {
      this.#early.delete(chunk);
      this.send(chunk);
    }
    if (this.#createWorker) this.#supervisor.keepWarm();
  }

  #sendLater(chunk: Chunk): void {
    this.#early.add(chunk);
    try {
      // The caller may change `workerData` as soon as the work has been submitted.
      this.#captureOnce();
    } catch {
      // The first worker meets the same error, and reports it.
    }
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
    return (this.#createWorker as CreateWorker)(spec, listener);
  }

  #captureOnce(): StartupData {
    this.#startupData ??= captureStartupData(this.#context.options);
    return this.#startupData;
  }
}
