import type { Writable } from 'node:stream';
import { type ResultFormatter, resultFormatter } from '../files/output/formatter.js';
import { ResultWriter, type ResultWriterOptions } from '../files/writers/results.js';
import type { TaskError } from '../schedule/errors.js';
import type { BatchOptions, InternalBatchOptions } from '../schedule/options.js';
import { workersHandleText } from './inputs/choose.js';
import type { OpenPool } from './open-pool.js';
import { outcomesOf } from './outcome.js';
import { formatOutcome } from './result-line.js';
import type { SettledTasks } from './sinks/stream.js';

export interface OutcomeWriterOptions extends ResultWriterOptions {
  /** Hears each failure, and whether the output shows it. */
  onFailure(error: TaskError, isWritten: boolean): void;
}

/** Writes the outcomes of a batch. `mapFile` and `threadboard run` share it. */
export class OutcomeWriter {
  /** What the batch needs beyond its own options. */
  readonly batchOptions: InternalBatchOptions;
  /** Where the bytes go in the end. */
  readonly stream: Writable;
  readonly #options: OutcomeWriterOptions;
  readonly #formatter: ResultFormatter;
  readonly #writer: ResultWriter;
  /** Whether the output must be that of the input's first items, with none left out, even if the batch is cut short. */
  readonly #allowsNoGap: boolean;
  readonly #stopsAtFailure: boolean;
  #read = 0;

  constructor(pool: OpenPool, batch: BatchOptions, options: OutcomeWriterOptions) {
    const { syntax } = options;
    this.#options = options;
    this.#formatter = resultFormatter(syntax);
    this.#writer = new ResultWriter(options);
    this.stream = this.#writer.stream;
    // Records have no index that would show a gap.
    this.#allowsNoGap = syntax.format === 'records' && batch.ordered !== false;
    this.#stopsAtFailure = batch.stopOnError === true;
    // `expand` needs the results themselves.
    const workersFormat = workersHandleText(pool.scheduler.lanes) && !batch.expand;
    this.batchOptions = { output: workersFormat ? syntax : undefined };
  }

  /** How many items the output stands for, and how many records it holds. */
  get totals(): { read: number; written: number } {
    return { read: this.#read, written: this.#writer.records };
  }

  /** Returns a promise while there is no room for more. */
  write(settled: SettledTasks): Promise<void> | undefined {
    const { tasks, error } = settled;
    const isBehindGap = this.#allowsNoGap && tasks.indexAt(0) !== this.#read;
    const endsOutput = this.#allowsNoGap && error !== undefined && this.#stopsAtFailure;
    if (isBehindGap || endsOutput) {
      if (error) this.#options.onFailure(error, false);
      return undefined;
    }
    const outputs = this.#outputsOf(settled);
    if (error) this.#options.onFailure(error, outputs[0] !== '');
    this.#read += tasks.length;
    return this.#writer.write(outputs);
  }

  /** Resolves once all is written. A run has `finished` unless an error or a signal cut it short. */
  end(finished: boolean): Promise<void> {
    return this.#writer.end(finished);
  }

  #outputsOf(settled: SettledTasks): readonly (string | Uint8Array)[] {
    if (settled.outputs) return [settled.outputs.bytes];
    return outcomesOf(settled).map((outcome) => formatOutcome(this.#formatter, outcome));
  }
}
