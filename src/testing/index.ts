import type { Transferable } from 'node:worker_threads';
import { anObject, check, checkOptions, integerFrom, objectWith } from '../base/check.js';
import { type JobOwner, LocalJob } from '../job/local-job.js';
import type { TaskJob } from '../job/types.js';
import { toText } from '../text/describe.js';

interface Init {
  /** @defaultValue 0 */
  index?: number;
  /** @defaultValue 1 */
  attempt?: number;
  /** Aborts the job, as a timeout or a cancellation would. */
  signal?: AbortSignal;
}

interface Recording {
  /** Each `log` of the job and its children, formatted. */
  readonly logs: string[];
  /** Each `write` of the job. */
  readonly writes: string[];
}

function ownerFor(logs: string[]): JobOwner {
  const owner: JobOwner = {
    changed() {},
    reported() {},
    completed() {},
    addChild: () => new LocalJob(0, owner),
    log: (text) => logs.push(text),
  };
  return owner;
}

class TestJob extends LocalJob implements TaskJob, Recording {
  readonly index: number;
  readonly attempt: number;
  readonly signal: AbortSignal;
  readonly logs: string[];
  readonly writes: string[] = [];

  constructor({ index = 0, attempt = 1, signal = new AbortController().signal }: Init) {
    const logs: string[] = [];
    super(0, ownerFor(logs));
    this.index = index;
    this.attempt = attempt;
    this.signal = signal;
    this.logs = logs;
  }

  get aborted(): boolean {
    return this.signal.aborted;
  }

  override write(message: string): void {
    this.writes.push(toText(message));
    super.write(message);
  }

  /** The result stays on this thread, so there is nothing to move. */
  transfer(...buffers: Transferable[]): void {
    for (const buffer of buffers) check('buffers', buffer, anObject);
  }
}

/** A job with which a test can call a worker as a plain function. It keeps what is reported, and prints nothing. */
export function testJob(init: Init = {}): TaskJob & Recording {
  checkOptions(init, {
    index: integerFrom(0),
    attempt: integerFrom(1),
    signal: objectWith('an AbortSignal', 'addEventListener'),
  });
  return new TestJob(init);
}
