import { useBoard } from '../display/board/board.js';
import type { Display } from '../display/board/display.js';
import { hasUnicode } from '../display/terminal/detect.js';
import { reasonOf } from '../display/text/describe.js';
import { stateOfLines } from '../display/views/lines.js';
import type { Host, Lanes } from '../engines/engine.js';
import type { RunProgress } from '../journal/report.js';
import type { BatchView } from '../schedule/events.js';
import { Scheduler } from '../schedule/scheduler.js';
import { printMessage, terminalsOf } from '../watch/print.js';
import { type Findings, Profile } from '../watch/profile/profile.js';
import { formatReport } from '../watch/profile/report.js';
import { ProgressWatcher } from '../watch/progress.js';
import { reportProgress } from '../watch/reports.js';
import { PoolRows } from '../watch/rows.js';
import { SlowTasks } from '../watch/slow-tasks.js';
import { Stats } from '../watch/stats.js';
import { Steps } from '../watch/steps.js';
import { openTraceFile, Trace } from '../watch/trace/trace.js';
import type { TextMessage } from '../wire/messages.js';
import type { PoolOptions } from './options.js';

/** A pool's scheduler, with everything that displays its work: its board, its logs and its watchers. */
export class PoolView {
  readonly scheduler: Scheduler;
  readonly stats: Stats;
  readonly rows: PoolRows;
  readonly #slow: SlowTasks;
  readonly #profile: Profile | undefined;
  readonly #trace: Trace | undefined;
  readonly #ownDisplay: Display | undefined;
  readonly #logs: Display;
  /** The warnings that every worker may send, and that have been printed. */
  readonly #printedOnce = new Set<string>();
  #progress: ProgressWatcher | undefined;
  #steps: Steps | undefined;

  constructor(
    open: (host: Host) => Lanes,
    options: PoolOptions,
    countCalls: () => number,
    logsOnly?: Display,
  ) {
    const { board, keep = 'auto', stats, trace, rateLimit, onError } = options;
    const traceFile = trace === undefined ? undefined : openTraceFile(trace);
    const lines = options.lines && stateOfLines(options.lines);
    const { display, owned } =
      lines && !board && !logsOnly
        ? { display: lines.display, owned: false }
        : useBoard(logsOnly ? { mode: 'silent' } : board);
    this.#ownDisplay = owned ? display : undefined;
    this.#logs = logsOnly ?? display;

    const host: Omit<Host, 'onResize' | 'onFatalError'> = {
      frameMs: display.frameMs,
      terminals: terminalsOf(this.#logs),
      onProgress: () => display.clock.catchUp(),
      onOutput: (message, chunk) => {
        if (chunk) this.#slow.onText(message, chunk);
        return message.type === 'write' && lines
          ? lines.deliver(message.text, message.stamp, true)
          : this.#print(message);
      },
      onError: (error) => void this.#reportError(error, onError),
    };
    const scheduler = new Scheduler({
      openEngine: (callbacks) => open({ ...host, ...callbacks }),
      lineIds: () => lines?.list.ids,
      rateLimit,
    });

    this.scheduler = scheduler;
    this.#slow = new SlowTasks(scheduler);
    this.stats = new Stats(scheduler);
    this.rows = new PoolRows(display, scheduler, { keep, lines, slow: this.#slow, countCalls });
    this.#profile = stats ? new Profile(scheduler) : undefined;
    this.#trace = traceFile && new Trace(traceFile, scheduler, (line) => this.log(line));
    for (const watcher of [this.#slow, this.stats, this.rows, this.#profile, this.#trace])
      if (watcher) scheduler.watch(watcher);
  }

  get isSilent(): boolean {
    return this.#logs.mode === 'silent';
  }

  /** Starts the watcher that calls `onProgress`, which few pools need. */
  watchProgress(): void {
    if (this.#progress) return;
    this.#progress = new ProgressWatcher(this.scheduler, this.#logs);
    this.scheduler.watch(this.#progress);
  }

  /** Starts the watcher that reports steps to their jobs, which few pools need. */
  watchSteps(): void {
    if (this.#steps) return;
    this.#steps = new Steps(this.scheduler, this.#logs.frameMs);
    this.scheduler.watch(this.#steps);
  }

  /** What a journal tells `threadboard status` of this batch. */
  progressOf(batch: BatchView): RunProgress {
    return reportProgress(batch, this.scheduler.running(), this.#slow, this.rows.etaOf(batch));
  }

  log(text: string): void {
    this.#logs.log(text);
  }

  close(): void {
    const profile = this.#profile;
    this.#trace?.close();
    this.#slow.close();
    this.rows.close();
    this.#ownDisplay?.stop();
    profile?.finish((findings) => this.#printProfile(findings, profile.faulted));
  }

  #print(message: TextMessage): Promise<void> | undefined {
    if (message.type === 'log' && message.once) {
      if (this.#printedOnce.has(message.text)) return undefined;
      this.#printedOnce.add(message.text);
    }
    return printMessage(this.#logs, message);
  }

  async #reportError(error: Error, onError: PoolOptions['onError']): Promise<void> {
    if (!onError) return this.log(`threadboard: ${error.message}`);
    try {
      await onError(error);
    } catch (thrown) {
      this.log(`threadboard: \`onError\` threw (${reasonOf(thrown)}) when it was told: ${error.message}`);
    }
  }

  #printProfile(findings: Findings, faulted: boolean): void {
    // If the work could not start, the error is enough.
    if (faulted && findings.rows.length === 0) return;
    const { mode } = this.#logs;
    const drawing = { columns: this.#logs.size().columns, unicode: hasUnicode(), wraps: mode === 'live' };
    this.log(formatReport(this.stats.read(), findings, mode === 'silent' ? undefined : drawing));
  }
}
