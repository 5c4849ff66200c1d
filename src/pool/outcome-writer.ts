import type { Writable } from 'node:stream';
import { reasonOf } from '../display/text/describe.js';
import { type ResultFormatter, resultFormatter } from '../files/output/formatter.js';
import { joinOutputs, type Outputs } from '../files/output/outputs.js';
import { ResultWriter, type ResultWriterOptions } from '../files/writers/results.js';
import type { TaskError } from '../schedule/errors.js';
import type { BatchOptions, InternalBatchOptions } from '../schedule/options.js';
import { workersHandleText } from './inputs/choose.js';
import type { OpenPool } from './open-pool.js';
import { outcomesOf } from './outcome.js';
import { formatOutcome } from './result-line.js';
import { Checkpoints } from './resume/checkpoints.js';
import { type Resume, refuseIfLocked } from './resume/resume.js';
import type { OutputProgress, ResumeState } from './resume/state.js';
import { Tally } from './resume/tally.js';
import type { SettledTasks } from './sinks/stream.js';

export interface OutcomeWriterOptions extends Omit<ResultWriterOptions, 'kept'> {
  /** Continues an earlier run's output, and records how far this run gets. */
  readonly resume?: Resume | undefined;
  /** Hears each failure, and whether the output shows it. */
  onFailure(error: TaskError, isWritten: boolean): void;
}

const NO_BYTES = { bytes: 0, crc32: 0 };

/** Writes the outcomes of a batch. `mapFile` and `threadboard run` share it. */
export class OutcomeWriter {
  /** What the batch needs beyond its own options. */
  readonly batchOptions: InternalBatchOptions;
  /** Where the bytes go in the end. */
  readonly stream: Writable;
  readonly #options: OutcomeWriterOptions;
  readonly #formatter: ResultFormatter;
  readonly #writer: ResultWriter;
  readonly #tally: Tally;
  readonly #checkpoints: Checkpoints | undefined;
  /** Whether the output must be that of the input's first items, with none left out, even if the batch is cut short. */
  readonly #allowsNoGap: boolean;
  readonly #stopsAtFailure: boolean;
  #hasGap = false;
  #saveFailure: Error | undefined;

  constructor(pool: OpenPool, batch: BatchOptions, options: OutcomeWriterOptions) {
    const { syntax, path, resume } = options;
    const earlier = resume?.earlier;
    if (!resume && path !== undefined) refuseIfLocked(path);
    this.#options = options;
    this.#formatter = resultFormatter(syntax);
    this.#writer = new ResultWriter({ ...options, kept: resume && (earlier?.output ?? NO_BYTES) });
    this.stream = this.#writer.stream;
    this.#tally = new Tally(earlier, resume?.resumed?.last);
    this.#checkpoints = resume && new Checkpoints(() => this.#save('running'));
    // Records have no index that would show a gap.
    this.#allowsNoGap = resume !== undefined || (syntax.format === 'records' && batch.ordered !== false);
    this.#stopsAtFailure = batch.stopOnError === true;
    // `expand` needs the results themselves.
    const workersFormat = workersHandleText(pool.scheduler.lanes) && !batch.expand;
    this.batchOptions = {
      output: workersFormat ? syntax : undefined,
      resumed: resume?.resumed,
      resultsIn: path,
    };
  }

  /** What the output stands for, earlier runs included. */
  get progress(): OutputProgress {
    return this.#tally.snapshot((this.#options.resume?.earlier?.written ?? 0) + this.#writer.records);
  }

  /** Returns a promise while there is no room for more. */
  write(settled: SettledTasks): Promise<void> | undefined {
    const { tasks, error } = settled;
    // The failure that stops a batch is left out too, so that a run that resumes starts with that item.
    const stops = error !== undefined && this.#stopsAtFailure;
    this.#hasGap ||= this.#allowsNoGap && (stops || tasks.indexAt(0) !== this.#tally.read);
    if (this.#hasGap) {
      if (error) this.#options.onFailure(error, false);
      return undefined;
    }
    const outputs = settled.outputs ?? this.#formatHere(settled);
    if (error) this.#options.onFailure(error, outputs.bytes.length > 0);
    this.#options.resume?.keepAlive();
    const room = this.#writer.write(outputs);
    this.#tally.add(settled);
    this.#checkpoints?.onChange();
    return room;
  }

  /** Resolves once all is written. A run has `finished` unless an error or a signal cut it short. */
  async end(finished: boolean): Promise<void> {
    await this.#checkpoints?.stop();
    // A run that could not start leaves the output alone.
    const ran = finished || this.#tally.read > 0;
    await this.#writer.end(ran);
    if (ran && !this.#saveFailure) await this.#save(finished && !this.#hasGap ? 'finished' : 'stopped');
    if (this.#saveFailure) throw this.#saveFailure;
  }

  async #save(status: ResumeState['status']): Promise<void> {
    const { resume, onClosed } = this.#options;
    if (!resume) return;
    const { progress } = this;
    const { lastPlace } = this.#tally;
    try {
      const extent = await this.#writer.extent();
      if (extent) await resume.save(status, progress, lastPlace, extent);
    } catch (cause) {
      this.#saveFailure = new Error(`Cannot record how far the output has got: ${reasonOf(cause)}`, {
        cause,
      });
      onClosed();
    }
  }

  #formatHere(settled: SettledTasks): Outputs {
    return joinOutputs(outcomesOf(settled).map((outcome) => formatOutcome(this.#formatter, outcome)));
  }
}
