// What a run tells `threadboard status`. These objects are stored as JSON, so they may only gain fields.
import { onExit } from '../base/exit.js';

/** A run's report is renewed this often, in ms. */
const REPORT_MS = 250;

/** The name of the note with the last report of a run. */
export const LAST_RUN = 'last run';

export interface ItemReport {
  readonly index: number;
  readonly label: string;
  /** Left out unless it is small, plain data. */
  readonly item?: unknown;
}

export interface FailureReport extends ItemReport {
  readonly reason: string;
  /** Such as `resize.mjs:7`. */
  readonly place?: string | undefined;
  readonly attempts: number;
  /** The end of a failed command's standard error. */
  readonly stderr?: string | undefined;
}

export interface FailureOfRun extends FailureReport {
  /** The `startedAt` of the run in which the item failed. */
  readonly run: number;
}

export interface RunningReport extends ItemReport {
  /** How long its attempt has run. */
  readonly ms: number;
  readonly slow: boolean;
  /** For a slow item, such as `in validateEmail (check.mjs:2)` and `/srv/app/check.mjs:2:14`. */
  readonly where?: string | undefined;
  readonly at?: string | undefined;
}

export interface RunProgress {
  readonly total: number | undefined;
  /** This includes the `reused` results. */
  readonly succeeded: number;
  readonly failed: number;
  readonly reused: number;
  readonly counters: Record<string, number>;
  readonly etaMs: number | undefined;
  readonly running: readonly RunningReport[];
}

/** The times are in ms since 1970. */
export interface DatedProgress extends RunProgress {
  readonly startedAt: number;
  readonly updatedAt: number;
}

/** Where a run's reports go. */
interface ReportListener {
  onReport(report: DatedProgress): void;
  /** The run has ended, or the process is about to. */
  onLastReport(report: DatedProgress): void;
}

/** Asks a run for its progress several times a second, and once more at its end. */
export class RunReporter {
  readonly startedAt = Date.now();
  readonly #readProgress: () => RunProgress;
  readonly #listener: ReportListener;
  readonly #timer = setInterval(() => this.#report(), REPORT_MS).unref();
  readonly #cancelExitHook = onExit(() => this.close());
  #reportedAt = this.startedAt;

  constructor(readProgress: () => RunProgress, listener: ReportListener) {
    this.#readProgress = readProgress;
    this.#listener = listener;
    this.#report();
  }

  /** Reports if that is overdue, since a busy thread runs no timers. */
  catchUp(): void {
    if (Date.now() - this.#reportedAt > 2 * REPORT_MS) this.#report();
  }

  close(): void {
    clearInterval(this.#timer);
    this.#cancelExitHook();
    this.#listener.onLastReport({ ...this.#read(), etaMs: undefined, running: [] });
  }

  #report(): void {
    this.#listener.onReport(this.#read());
  }

  #read(): DatedProgress {
    this.#reportedAt = Date.now();
    return { startedAt: this.startedAt, updatedAt: this.#reportedAt, ...this.#readProgress() };
  }
}
