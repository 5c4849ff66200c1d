import { anyIterable, check } from '../../base/check.js';
import type { Display } from '../../board/display.js';
import { lengthOf } from '../../board/track.js';
import type { Identity } from '../../journal/format.js';
import { Journal } from '../../journal/journal.js';
import type { Session, SessionContext } from '../engines/engine.js';
import { checkWorkOptions, type PoolOptions, type RunOptions } from '../options.js';
import { Stats } from '../stats.js';
import type { Input } from '../types.js';
import { PoolView, Tally } from '../view.js';
import { Admission } from './admission.js';
import type { Sink } from './outcomes.js';
import { type Facilities, Run, type Submission } from './run.js';

/** What is to be run: how to start it, and how a journal knows it. */
export interface Workload {
  open(context: SessionContext): Session;
  identity(): Identity;
}

/** Admits the batches of all of a pool's runs to one engine. */
export class Scheduler implements Facilities {
  readonly session: Session;
  readonly view: PoolView;
  readonly stats = new Stats();
  readonly admission: Admission;
  readonly singly: boolean;
  readonly #workload: Workload;
  readonly #runs = new Map<Run, Promise<void>>();
  #tasks = 0;
  #broken: { reason: unknown } | undefined;
  #closing: Promise<void> | undefined;

  constructor(workload: Workload, options: PoolOptions, logsOnly?: Display) {
    const { rateLimit } = options;
    this.#workload = workload;
    this.admission = new Admission(rateLimit, (reason) => this.broke(reason));
    this.view = new PoolView(options, () => this.session, logsOnly);
    this.session = workload.open({ frameMs: this.view.display.frameMs, resized: () => this.#resize() });
    this.singly = rateLimit !== undefined || this.session.batchMs === 0;
    this.#resize();
  }

  /** Submits a batch, which gets a total row. */
  submit(input: Input<unknown>, options: RunOptions, sink: Sink): Run {
    check('items', input, anyIterable);
    this.#checkSubmission(options);
    const journal =
      options.journal === undefined ? undefined : new Journal(options.journal, this.#workload.identity());
    const tally = new Tally(options.total ?? lengthOf(input));
    const endTotal = this.view.addTotal(tally);
    return this.#start(
      { input, options: { ...options, transfer: undefined }, sink, tally, journal },
      endTotal,
    );
  }

  /** Submits one item. Such items are numbered in the order in which they come. */
  submitOne(item: unknown, options: RunOptions, sink: Sink): Run {
    this.#checkSubmission(options);
    return this.#start({ input: [item], firstIndex: this.#tasks++, options, sink, tally: new Tally(1) });
  }

  broke(reason: unknown): void {
    this.#broken ??= { reason };
    for (const run of [...this.#runs.keys()]) run.cancel(this.#broken);
  }

  pause(): void {
    if (this.#closing) return;
    this.admission.paused = true;
    this.view.paused = true;
    for (const run of this.#runs.keys()) run.recall();
  }

  resume(): void {
    this.view.paused = false;
    this.admission.paused = false;
  }

  close(): Promise<void> {
    this.#closing ??= this.#close();
    return this.#closing;
  }

  async #close(): Promise<void> {
    this.resume();
    await Promise.all(this.#runs.values());
    try {
      await this.session.close();
    } finally {
      this.view.close();
    }
  }

  #checkSubmission(options: RunOptions): void {
    checkWorkOptions(options);
    if (this.#closing) throw new Error('The pool is closed, and takes no more work');
  }

  #start(submission: Submission, onEnd?: (failed: boolean) => void): Run {
    const run = new Run(this, submission);
    const end = (failed: boolean): void => {
      this.#runs.delete(run);
      this.stats.setBusy(this.#runs.size > 0);
      onEnd?.(failed);
    };
    const ended = run.done.then(
      () => end(false),
      (reason) => end(reason !== submission.options.signal?.reason),
    );
    this.#runs.set(run, ended);
    this.stats.setBusy(true);
    if (this.#broken) run.cancel(this.#broken);
    run.advance();
    return run;
  }

  #resize(): void {
    this.admission.concurrency = this.session.capacity;
    for (const run of this.#runs.keys()) run.advance();
  }
}
