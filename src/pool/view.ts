import { useBoard } from '../display/board/board.js';
import type { Display } from '../display/board/display.js';
import { hasUnicode } from '../display/terminal/detect.js';
import { reasonOf } from '../display/text/describe.js';
import { stateOfLines } from '../display/views/lines.js';
import type { Host } from '../engines/engine.js';
import type { RunProgress } from '../journal/report.js';
import type { BatchView } from '../schedule/events.js';
import type { Scheduler } from '../schedule/scheduler.js';
import { printMessage, terminalsOf } from '../watch/print.js';
import { type Findings, Profile } from '../watch/profile/profile.js';
import { formatReport } from '../watch/profile/report.js';
import { ProgressWatcher } from '../watch/progress.js';
import { reportProgress } from '../watch/reports.js';
import { PoolRows } from '../watch/rows.js';
import { SlowTasks } from '../watch/slow-tasks.js';
import { type PoolStats, Stats } from '../watch/stats.js';
import { Steps } from '../watch/steps.js';
import type { TraceFile } from '../watch/trace/file.js';
import { openTraceFile, Trace } from '../watch/trace/trace.js';
import type { Weights } from '../watch/weights.js';
import type { TextMessage } from '../wire/messages.js';
import type { PoolOptions } from './options.js';

/** Everything that a pool displays: its board, its logs, and the watchers of its scheduler. */
export class PoolView {
  /** What an engine needs to show its workers' output. */
  readonly host: Omit<Host, 'onResize' | 'onFatalError'>;
  /** The ids of the pool's `lines`, if it has any. */
  readonly lineIds: () => readonly string[] | undefined;
  /** Which running tasks are slow, and where they are. It is set by `attach`. */
  slow!: SlowTasks;
  readonly #options: PoolOptions;
  readonly #display: Display;
  readonly #ownsDisplay: boolean;
  readonly #logs: Display;
  readonly #traceFile: TraceFile | undefined;
  /** The warnings that every worker may send, and that have been printed. */
  readonly #printedOnce = new Set<string>();
  #scheduler!: Scheduler;
  #stats!: Stats;
  #rows!: PoolRows;
  #profile: Profile | undefined;
  #trace: Trace | undefined;
  #progress: ProgressWatcher | undefined;
  #steps: Steps | undefined;

  constructor(options: PoolOptions, logsOnly?: Display) {
    const { board, lines, trace, onError } = options;
    this.#options = options;
    this.#traceFile = trace === undefined ? undefined : openTraceFile(trace);
    const linesState = lines && stateOfLines(lines);
    const { display, owned } =
      linesState && !board && !logsOnly
        ? { display: linesState.display, owned: false }
        : useBoard(logsOnly ? { mode: 'silent' } : board);
    this.#display = display;
    this.#ownsDisplay = owned;
    this.#logs = logsOnly ?? display;
    this.lineIds = () => linesState?.list.ids;
    this.host = {
      frameMs: display.frameMs,
      terminals: terminalsOf(this.#logs),
      onProgress: () => display.clock.catchUp(),
      onOutput: (message, chunk) => {
        if (chunk) this.slow.onText(message, chunk);
        return message.type === 'write' && linesState
          ? linesState.deliver(message.text, message.stamp, true)
          : this.#print(message);
      },
      onError: (error) => void this.#reportError(error, onError),
    };
  }

  get isSilent(): boolean {
    return this.#logs.mode === 'silent';
  }

  /** Starts to watch the pool's scheduler, which could not be made without `host`. */
  attach(scheduler: Scheduler, countCalls: () => number): void {
    const { keep = 'auto', lines, stats } = this.#options;
    this.#scheduler = scheduler;
    this.slow = new SlowTasks(scheduler);
    this.#stats = new Stats(scheduler);
    this.#rows = new PoolRows(this.#display, scheduler, {
      keep,
      lines: lines && stateOfLines(lines),
      slow: this.slow,
      countCalls,
    });
    this.#profile = stats ? new Profile(scheduler) : undefined;
    this.#trace = this.#traceFile && new Trace(this.#traceFile, scheduler, (line) => this.log(line));
    for (const watcher of [this.slow, this.#stats, this.#rows, this.#profile, this.#trace])
      if (watcher) scheduler.watch(watcher);
  }

  /** Starts the watcher that calls `onProgress`, which few pools need. */
  watchProgress(): void {
    if (this.#progress) return;
    this.#progress = new ProgressWatcher(this.#scheduler, this.#logs);
    this.#scheduler.watch(this.#progress);
  }

  /** Starts the watcher that reports steps to their jobs, which few pools need. */
  watchSteps(): void {
    if (this.#steps) return;
    this.#steps = new Steps(this.#scheduler, this.#logs.frameMs);
    this.#scheduler.watch(this.#steps);
  }

  addTotal(batch: BatchView, weights: Weights | undefined, isPrinting: (() => boolean) | undefined): void {
    this.#rows.addTotal(batch, weights, isPrinting);
  }

  /** What a journal tells `threadboard status` of this batch. */
  progressOf(batch: BatchView): RunProgress {
    return reportProgress(batch, this.#scheduler.running(), this.slow, this.#rows.etaOf(batch));
  }

  log(text: string): void {
    this.#logs.log(text);
  }

  stats(): PoolStats {
    return this.#stats.read();
  }

  close(): void {
    const profile = this.#profile;
    this.#trace?.close();
    this.slow.close();
    this.#rows.close();
    if (this.#ownsDisplay) this.#display.stop();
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
    this.log(formatReport(this.stats(), findings, mode === 'silent' ? undefined : drawing));
  }
}
