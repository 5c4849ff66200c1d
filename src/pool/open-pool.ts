import { anyIterable, check } from '../base/check.js';
import { lazy } from '../base/lazy.js';
import { useBoard } from '../board/board.js';
import type { Display } from '../board/display.js';
import { lengthOf } from '../board/track.js';
import type { Host, Lanes, WorkerOptions } from '../engines/engine.js';
import { InlineLanes } from '../engines/inline.js';
import { locateWorker, stableName } from '../engines/locate.js';
import { ThreadLanes } from '../engines/threads/lanes.js';
import { type Identity, Journal } from '../journal/journal.js';
import type { Batch, Sink } from '../schedule/batch.js';
import { type BatchOptions, type Input, sameOptions } from '../schedule/options.js';
import { Scheduler } from '../schedule/scheduler.js';
import { hasUnicode } from '../terminal/detect.js';
import { mirrorOf } from '../views/lines.js';
import { weightsOf } from '../watch/completion.js';
import { printMessage, terminalsOf } from '../watch/print.js';
import { type Findings, Profile } from '../watch/profile/profile.js';
import { formatReport } from '../watch/profile/report.js';
import { Progress } from '../watch/progress.js';
import { Rows } from '../watch/rows.js';
import { Stats } from '../watch/stats.js';
import { openTraceFile, Trace } from '../watch/trace/trace.js';
import type { TextMessage } from '../wire/messages.js';
import type { Work } from '../worker/running-job.js';
import { checkWorkOptions, concurrencyOf, type PoolOptions, type RunOptions } from './options.js';

const crypto = lazy<typeof import('node:crypto')>('node:crypto');

/** A scheduler with its engine, its board and its watchers. `Pool`, `map` and the command line each stand on one. */
export class OpenPool {
  readonly scheduler: Scheduler;
  readonly stats: Stats;
  /** Where its logs go. */
  readonly logs: Display;
  readonly #identify: () => Identity;
  readonly #workerData: unknown;
  readonly #rows: Rows;
  readonly #closeWatchers: () => void;
  #progress: Progress | undefined;
  /** The options of the latest call, which need no check when they come again. */
  #callOptions: RunOptions = {};
  #closing: Promise<void> | undefined;

  /** `identify` tells how a journal knows the work. With `logsOnly`, it shows no rows, and its logs go to that display. */
  constructor(
    open: (host: Host) => Lanes,
    identify: () => Identity,
    options: PoolOptions,
    logsOnly?: Display,
  ) {
    const { board, lines, keep = 'auto', rateLimit } = options;
    const traceFile = options.trace === undefined ? undefined : openTraceFile(options.trace);
    const mirror = lines && mirrorOf(lines);
    const { display, owned } =
      mirror && !board && !logsOnly
        ? { display: mirror.display, owned: false }
        : useBoard(logsOnly ? { mode: 'silent' } : board);
    this.logs = logsOnly ?? display;
    this.#identify = identify;
    this.#workerData = options.workerData;
    const host = {
      frameMs: display.frameMs,
      terminals: terminalsOf(this.logs),
      onProgress: () => display.clock.catchUp(),
      onOutput: (message: TextMessage) =>
        message.type === 'write' && mirror
          ? mirror.deliver(message.text, message.stamp)
          : printMessage(this.logs, message),
    };
    this.scheduler = new Scheduler(open, host, () => mirror?.list.ids, rateLimit);

    this.#rows = new Rows(display, this.scheduler, keep, lines !== undefined);
    const profile = options.stats ? new Profile(this.scheduler) : undefined;
    const trace = traceFile && new Trace(traceFile, this.scheduler, (line) => this.logs.log(line));
    this.stats = new Stats(this.scheduler);
    for (const watcher of [this.stats, this.#rows, profile, trace])
      if (watcher) this.scheduler.watch(watcher);
    this.#closeWatchers = () => {
      trace?.close();
      this.#rows.close();
      if (owned) display.stop();
      profile?.finish((findings) => this.#printReport(findings, profile.faulted));
    };
  }

  /** Runs one item to its result. */
  call(item: unknown, options: RunOptions): Promise<unknown> {
    return new Promise((resolve, reject) => {
      if (typeof options !== 'object' || options === null || !sameOptions(options, this.#callOptions)) {
        checkWorkOptions(options);
        this.#watchProgress(options);
        this.#callOptions = { ...options };
      }
      this.scheduler.checkOpen();
      this.scheduler.call(item, this.#callOptions as BatchOptions, resolve, reject);
    });
  }

  /** Makes a batch, which gets a total row. Its work begins with its `start`. */
  batch(input: Input<unknown>, options: BatchOptions, sink: Sink): Batch {
    check('items', input, anyIterable);
    checkWorkOptions(options, { unbounded: !this.scheduler.lanes.copies });
    this.scheduler.checkOpen();
    this.#watchProgress(options);
    // A list of buffers is for `run`, and one object may serve that too.
    const transfer = typeof options.transfer === 'function' ? options.transfer : undefined;
    const total = options.total ?? lengthOf(input);
    const weights = weightsOf(input, options);
    const batch = this.scheduler.batch(
      input,
      { ...options, transfer, total },
      sink,
      this.#openJournal(options),
    );
    this.#rows.addTotal(batch, weights);
    return batch;
  }

  /** Waits for what was submitted, then ends the engine, and the board if the pool made it. */
  close(): Promise<void> {
    this.#closing ??= this.scheduler.close().finally(this.#closeWatchers);
    return this.#closing;
  }

  #watchProgress({ onProgress }: RunOptions): void {
    if (!onProgress || this.#progress) return;
    this.#progress = new Progress(this.scheduler, this.logs);
    this.scheduler.watch(this.#progress);
  }

  #printReport(findings: Findings, faulted: boolean): void {
    // Where the work could not start, the error is all that there is to say.
    if (faulted && findings.rows.length === 0) return;
    const { mode } = this.logs;
    const canvas = { columns: this.logs.size().columns, unicode: hasUnicode(), wraps: mode === 'live' };
    this.logs.log(formatReport(this.stats.read(), findings, mode === 'silent' ? undefined : canvas));
  }

  #openJournal({ journal, name }: BatchOptions): Journal | undefined {
    if (journal === undefined) return undefined;
    const { workerData = this.#workerData } = this.scheduler.lanes;
    const identity = { ...this.#identify(), workerData };
    // A function has no exports to choose among.
    if (identity.file && name !== undefined) identity.name = name;
    return new Journal(journal, identity, (line, routine) => {
      if (!routine || this.logs.mode !== 'silent') this.logs.log(line);
    });
  }
}

/** The options of a pool that say how its worker runs. */
export function workerOptions(file: string, options: PoolOptions): WorkerOptions {
  const { name = 'default', concurrency } = options;
  return { ...options, file, name, concurrency: concurrencyOf(options), defaultConcurrency: !concurrency };
}

/** A pool for a worker module, on this machine's threads or on the given engine. */
export function openModule(path: string | URL, options: PoolOptions, logsOnly?: Display): OpenPool {
  checkWorkOptions(options);
  const worker = workerOptions(locateWorker(path), options);
  const { file, name } = worker;
  const open = (host: Host): Lanes => options.engine?.open(host, worker) ?? new ThreadLanes(host, worker);
  return new OpenPool(open, () => ({ worker: stableName(file), name, file }), options, logsOnly);
}

/** A pool for a function on this thread. One that stands for other work has that work's `identity` and `graceMs`. */
export function openFunction(
  work: Work,
  options: PoolOptions,
  { identity, graceMs }: { identity?: Identity; graceMs?: number } = {},
): OpenPool {
  checkWorkOptions(options, { unbounded: true });
  const digest = (): string => crypto().createHash('sha256').update(`${work}`).digest('hex').slice(0, 12);
  const open = (host: Host): Lanes => new InlineLanes(host, work, concurrencyOf(options), graceMs);
  return new OpenPool(
    open,
    () => identity ?? { worker: 'mapAsync', name: work.name || digest(), work },
    options,
  );
}
