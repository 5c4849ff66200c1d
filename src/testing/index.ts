import type { Transferable } from 'node:worker_threads';
import { anObject, check, checkOptions, integerFrom, objectWith } from '../base/check.js';
import { addCount } from '../display/job/counters.js';
import { type JobOwner, LocalJob } from '../display/job/local-job.js';
import type { WorkerJob } from '../display/job/types.js';
import { toText } from '../display/text/describe.js';
import { packMessage } from '../wire/copy.js';
import { unpack } from '../wire/unpack.js';

interface TestJobOptions {
  /** The job's `index`. @defaultValue 0 */
  index?: number | undefined;
  /** The job's `attempt`. @defaultValue 1 */
  attempt?: number | undefined;
  /** The job's `lane`. @defaultValue 0 */
  lane?: number | undefined;
  /** Aborts the job, as a timeout or a cancellation would. */
  signal?: AbortSignal | undefined;
}

interface RecordedReports {
  /** Each `log` of the job and its children, formatted. */
  readonly logs: string[];
  /** Each `write` of the job. */
  readonly writes: string[];
  /** Each value that was given to `send`. */
  readonly messages: unknown[];
  /** The sum of each name that was given to `count`. */
  readonly counters: Record<string, number>;
}

function ownerFor(logs: string[]): JobOwner {
  const owner: JobOwner = {
    addChild: () => new LocalJob(0, owner),
    log: (text) => logs.push(text),
  };
  return owner;
}

class TestJob extends LocalJob implements WorkerJob, RecordedReports {
  readonly index: number;
  readonly attempt: number;
  readonly lane: number;
  readonly signal: AbortSignal;
  readonly logs: string[];
  readonly writes: string[] = [];
  readonly messages: unknown[] = [];
  readonly #counts: [string, number][] = [];

  constructor({ index = 0, attempt = 1, lane = 0, signal = new AbortController().signal }: TestJobOptions) {
    const logs: string[] = [];
    super(0, ownerFor(logs));
    this.index = index;
    this.attempt = attempt;
    this.lane = lane;
    this.signal = signal;
    this.logs = logs;
  }

  get aborted(): boolean {
    return this.signal.aborted;
  }

  get counters(): Record<string, number> {
    return Object.fromEntries(this.#counts);
  }

  count(name: string, amount = 1): void {
    addCount(this.#counts, name, amount);
  }

  override write(message: string): void {
    this.writes.push(toText(message));
    super.write(message);
  }

  /** Keeps a copy, as a pool would send one, so later changes to the value do not show. */
  send(message: unknown): void {
    this.messages.push(unpack(packMessage(message)));
  }

  /** The result stays on this thread, so there is nothing to transfer. */
  transfer(...buffers: Transferable[]): void {
    for (const buffer of buffers) check('buffers', buffer, anObject);
  }
}

/** Makes a job, so that a test can call a worker as a plain function. The job records its reports and prints nothing. */
export function testJob(options: TestJobOptions = {}): WorkerJob & RecordedReports {
  checkOptions(options, {
    index: integerFrom(0),
    attempt: integerFrom(1),
    lane: integerFrom(0),
    signal: objectWith('an AbortSignal', 'addEventListener'),
  });
  return new TestJob(options);
}
