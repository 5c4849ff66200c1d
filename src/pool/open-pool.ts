import { anyIterable, check } from '../base/check.js';
import { checkSelfStart } from '../define/self-start.js';
import type { Display } from '../display/board/display.js';
import { lengthOf } from '../display/board/track.js';
import { plural } from '../display/text/numbers.js';
import type { Host, Lanes } from '../engines/engine.js';
import type { Identity, Journal } from '../journal/journal.js';
import { loadJournal } from '../journal/load.js';
import type { Batch } from '../schedule/batch.js';
import type { Input } from '../schedule/input.js';
import type { AnyIterable, BatchOptions, InternalBatchOptions } from '../schedule/options.js';
import type { Scheduler } from '../schedule/scheduler.js';
import type { Sink } from '../schedule/sink.js';
import type { PoolStats } from '../watch/stats.js';
import { Weights } from '../watch/weights.js';
import { Calls } from './calls.js';
import { Closer } from './closer.js';
import { poolClosedError } from './errors.js';
import { ExpandingSink, GrowingInput } from './expansion.js';
import { ArrayInput } from './inputs/array.js';
import { CapturingInput } from './inputs/capturing.js';
import { chooseInput } from './inputs/choose.js';
import { IterableInput } from './inputs/iterable.js';
import { StageInput } from './inputs/stage.js';
import { JournaledInput, JournaledSink } from './journaled.js';
import { checkWorkOptions, type PoolOptions, type RunOptions, withDefaults } from './options.js';
import { PoolView } from './view.js';

/** A scheduler with its engine, its board and its watchers. `Pool`, `map` and the command line are each built on one. */
export class OpenPool {
  readonly scheduler: Scheduler;
  readonly #view: PoolView;
  readonly #calls: Calls;
  readonly #identify: () => Identity;
  readonly #workerFile = (): string | undefined => this.#identify().file;
  readonly #options: PoolOptions;
  /** Rounded up, because the times of files have fractions. */
  readonly #openedAt = Date.now() + 1;
  #closer: Closer | undefined;

  /** `identify` tells how a journal knows the work. With `logsOnly`, the pool shows no rows and logs to that display. */
  constructor(
    open: (host: Host) => Lanes,
    identify: () => Identity,
    options: PoolOptions,
    logsOnly?: Display,
  ) {
    this.#view = new PoolView(open, options, () => this.#calls.unsettled, logsOnly);
    this.#identify = identify;
    this.#options = { ...options, defaults: options.defaults && { ...options.defaults } };
    this.scheduler = this.#view.scheduler;
    this.#calls = new Calls(this.scheduler, options.maxQueue);
  }

  /** Prints a permanent line. */
  readonly log = (text: string): void => this.#view.log(text);

  stats(): PoolStats {
    return this.#view.stats.read();
  }

  /** Checks the options of a call or a batch, and returns a copy with the pool's `defaults` filled in. */
  resolveOptions<Options extends RunOptions>(given: Options): Options {
    const unbounded = !this.scheduler.lanes.copies;
    checkWorkOptions(given, { unbounded });
    const { defaults } = this.#options;
    const options = defaults ? withDefaults(given, defaults) : { ...given };
    if (options.onProgress) this.#view.watchProgress();
    if (options.job) this.#view.watchSteps();
    return options;
  }

  /** Runs one item. The options must come from `resolveOptions`. */
  call(
    item: unknown,
    options: RunOptions,
    resolve: (value: unknown) => void,
    reject: (reason: unknown) => void,
    index?: number,
  ): void {
    this.#checkOpen();
    this.#calls.add(item, options as BatchOptions, resolve, reject, index);
  }

  /** The input for a batch of these items. */
  inputOf(items: AnyIterable<unknown>, options: BatchOptions): Input {
    check('items', items, anyIterable);
    return chooseInput(items, options, this.scheduler.lanes);
  }

  /**
   * Makes a batch with a total row. The options must come from `resolveOptions`. The work begins with `batch.start()`.
   * The row stays below the output for as long as `isPrinting` returns true.
   */
  createBatch(
    source: Input,
    destination: Sink,
    given: InternalBatchOptions,
    isPrinting?: () => boolean,
  ): Batch {
    this.#checkOpen();
    // A list of buffers is for `run`, and the same options object may serve that too.
    const options = typeof given.transfer === 'function' ? given : { ...given, transfer: undefined };
    const weights = Weights.of(source instanceof ArrayInput ? source.items : undefined, options);
    let [input, sink] = [source, destination];
    if (options.expand) {
      const growing = new GrowingInput(input, (item) => weights?.add(item));
      [input, sink] = [growing, new ExpandingSink(sink, growing, options.expand)];
    }
    const journal =
      options.journal === undefined ? undefined : this.#openJournal(options.journal, options.name);
    if (journal) {
      input = new JournaledInput(input, journal, options.output);
      sink = new JournaledSink(sink, journal, options.output !== undefined);
    }
    input = new CapturingInput(input, options, this.scheduler, sink.backpressure !== undefined);
    if (options.title !== undefined && source instanceof IterableInput) input = new StageInput(input);
    const batch = this.scheduler.createBatch(input, sink, options);
    this.#view.rows.addTotal(batch, weights, isPrinting);
    journal?.follow(() => this.#view.progressOf(batch));
    return batch;
  }

  /** The work of a batch that calls the export `name`, as a later run can recognize it. */
  identity(name: string | undefined): Identity {
    const { workerData = this.#options.workerData, remote } = this.scheduler.lanes;
    const identity = { ...this.#identify(), workerData, isRemote: remote, openedAt: this.#openedAt };
    // A function has no exports to choose from.
    if (identity.file && name !== undefined) identity.name = name;
    return identity;
  }

  /** Warns if an array, a `Set` or a `Map` holds more items than its finished batch has read. */
  warnIfGrown(items: AnyIterable<unknown>, input: Input): void {
    const added = (lengthOf(items) ?? 0) - input.count;
    const canGrow = Array.isArray(items) || items instanceof Set || items instanceof Map;
    if (!canGrow || added <= 0 || input.fault) return;
    this.log(
      `threadboard: the input grew by ${plural(added, 'item')} that this batch did not run. ` +
        'To add items to a running batch, return them from the `expand` option',
    );
  }

  async ready(): Promise<void> {
    this.#checkOpen();
    await this.scheduler.lanes.ready?.();
  }

  pause(): void {
    if (!this.#closer) this.scheduler.pause();
  }

  /** Starts to close: waits for what was submitted, and then ends the engine, and the board if the pool made it. */
  beginClosing(): Closer {
    this.#closer ??= new Closer(this.scheduler, () => this.#view.close());
    return this.#closer;
  }

  close(): Promise<void> {
    return this.beginClosing().closed;
  }

  /** Resolves when the workers that were started again for a stream, after `close`, have ended. */
  get closedAgain(): Promise<void> | undefined {
    return this.#closer?.closedAgain;
  }

  #checkOpen(): void {
    if (this.#closer) throw poolClosedError();
    checkSelfStart(this.#workerFile);
  }

  #openJournal(journal: NonNullable<BatchOptions['journal']>, name: string | undefined): Journal {
    return new (loadJournal().Journal)(journal, this.identity(name), (line, routine) => {
      if (!routine || !this.#view.isSilent) this.log(line);
    });
  }
}
