import { isMainThread } from 'node:worker_threads';
import { now } from '../../base/clock.js';
import { onExit } from '../../base/exit.js';
import type { JobState } from '../job/types.js';
import { chalk } from '../terminal/chalk.js';
import { hasColor, hasUnicode, isInteractive, type Size, type Stream, sizeOf } from '../terminal/detect.js';
import { beforeStdoutWrite, feedsAProgram } from '../terminal/piped-stdout.js';
import { print, printWhenFree, Screen } from '../terminal/screen.js';
import { type StreamChunk, whenRoom, writeQuietly } from '../terminal/streams.js';
import { stripAnsi, toSafeLine } from '../text/escapes.js';
import type { SlowNotice } from './facts.js';
import { FrameClock } from './frame-clock.js';
import { type JobEntry, JobList, type JobListener, type JobRole } from './job-list.js';
import { JobPanel } from './job-panel.js';
import { type BoardOptions, type Mode, mergeStyles, modeFromEnvironment, type RowStyle } from './options.js';
import { JsonOutput } from './outputs/json.js';
import { LiveOutput } from './outputs/live.js';
import { BoardOutput, type BoardState } from './outputs/output.js';
import { PlainOutput } from './outputs/plain.js';
import type { Panel } from './panel.js';
import { StatusArea } from './status-area.js';
import { ASCII, UNICODE } from './theme.js';

const OUTPUTS = { live: LiveOutput, plain: PlainOutput, json: JsonOutput, silent: BoardOutput };

/** A board's implementation: its frame clock and the state that each frame draws. Pools and views use it directly. */
export class Display implements BoardState {
  readonly stream: Stream;
  readonly capture: boolean;
  readonly frameMs: number;
  readonly dimAfter: number;
  readonly plainInterval: number | undefined;
  readonly clock: FrameClock;
  readonly jobs: JobList;
  readonly jobPanel: JobPanel;
  readonly status = new StatusArea();
  readonly logCopies = new Set<Stream>();
  /** Where workers' standard output goes. */
  stdout: Stream = process.stdout;

  readonly #options: BoardOptions;
  readonly #panels = new Set<Panel>();
  readonly #samplers = new Set<() => void>();
  readonly #changed = new Set<JobEntry>();
  readonly #jobListener: JobListener = {
    log: (text) => void this.log(text),
    reported: () => this.clock.catchUp(),
    // A job that no frame has seen is a new row.
    retitled: ({ job }) =>
      this.clock.drawEarly(job.completed || job.changedAt === job.startedAt ? 'row' : 'text'),
    completed: ({ role }) => {
      // Plain output cannot see the program's own lines, so print now to keep the order. Tasks are too many for that,
      // and wait for a frame.
      if (this.#mode === 'plain' && (role === 'job' || role === 'total')) this.#reportFinished();
    },
  };
  readonly #cancelExitHook: () => void;
  #mode: Exclude<Mode, 'auto'>;
  #output: BoardOutput;
  #unwatchStdout: (() => void) | undefined;
  #color: boolean | undefined;
  #stopped = false;

  constructor(options: BoardOptions) {
    this.#options = { ...options };
    this.stream = options.stream ?? process.stderr;
    this.capture = options.captureOutput ?? true;
    this.frameMs = 1000 / (options.fps ?? 10);
    this.dimAfter = options.dimAfter ?? 500;
    this.plainInterval = options.plainInterval;

    this.jobs = new JobList(this.dimAfter, this.#jobListener);
    this.jobPanel = new JobPanel(this, hasUnicode() ? UNICODE : ASCII);

    this.#mode = this.#resolveMode(options.mode ?? modeFromEnvironment());
    this.#output = new OUTPUTS[this.#mode](this);
    this.clock = new FrameClock(this.frameMs, () => this.#frame());
    this.#cancelExitHook = onExit(() => this.stop());
    // Load chalk in the next turn, while a pool's threads start and this thread is idle. A worker thread does not load it
    // in advance, because Node aborts the whole process if a thread is terminated while it requires an ES module.
    if (isMainThread) setImmediate(() => this.#preload()).unref();
  }

  get mode(): Exclude<Mode, 'auto'> {
    return this.#mode;
  }

  isEarlyFrame(): boolean {
    return this.clock.isEarly;
  }

  size(): Size {
    const { columns, rows } = sizeOf(this.stream);
    return { columns: this.#options.columns ?? columns, rows: this.#options.rows ?? rows };
  }

  panels(): Panel[] {
    return [...this.#panels, this.status.panel];
  }

  colored(text: string): string {
    this.#color ??= this.#options.color ?? hasColor(this.stream, this.#mode === 'live');
    return this.#color ? text : stripAnsi(text);
  }

  addJob(role: JobRole, style: RowStyle = {}, parent?: JobEntry): JobEntry {
    this.#panels.add(this.jobPanel);
    // A stopped board never retires a job, so put it on a throwaway list to avoid a leak.
    const jobs = this.#stopped ? new JobList(this.dimAfter, this.#jobListener) : this.jobs;
    return jobs.add(role, mergeStyles(this.#options, style), parent);
  }

  /** Shows `panel` below the others. The returned function removes it, and prints its last rows as ordinary output. */
  addPanel(panel: Panel): () => void {
    this.#panels.add(panel);
    return () => {
      if (this.#stopped) return;
      this.#sample(now());
      if (this.#panels.delete(panel)) this.#output.leave(panel);
    };
  }

  /** Moves the live rows above those of another board on the same terminal. */
  moveAbove(other: Display): void {
    if (this.#output instanceof LiveOutput && other.#output instanceof LiveOutput)
      Screen.find(this.stream)?.moveAbove(this.#output, other.#output);
  }

  /** Calls `sample` whenever state is about to be read, until the returned function is called. */
  addSampler(sample: () => void): () => void {
    this.#samplers.add(sample);
    return () => this.#samplers.delete(sample);
  }

  /**
   * Prints a permanent line. `index` identifies the item whose task logged it. Like `relay`, this returns a promise
   * while the stream is full.
   */
  log(text: string, index?: number, fromWorker = false): Promise<void> | undefined {
    const line = toSafeLine(text);
    this.#copyLog(line);
    this.#reportFinished();
    this.#output.log(line, index, fromWorker);
    return whenRoom(this.stream);
  }

  logStdout(text: string): void {
    this.#copyLog(toSafeLine(text));
    print(process.stdout, text.endsWith('\n') ? text : `${text}\n`);
  }

  /** Prints a worker's output unchanged. */
  relay(name: 'stdout' | 'stderr', chunk: StreamChunk, index?: number): Promise<void> | undefined {
    const stream = name === 'stdout' ? this.stdout : process.stderr;
    this.#reportFinished();
    if (stream === this.stream) this.#output.relay(chunk, index);
    else printWhenFree(stream, chunk);
    return whenRoom(stream);
  }

  reportSlow(notice: SlowNotice): void {
    if (!this.#stopped) this.#output.slow(notice);
  }

  snapshot(): JobState[] {
    const time = now();
    this.#sample(time);
    return this.jobs.all().map(({ job }) => job.state(time, this.dimAfter));
  }

  configure({ mode, ...size }: Pick<BoardOptions, 'mode' | 'columns' | 'rows'>): void {
    if ('columns' in size) this.#options.columns = size.columns;
    if ('rows' in size) this.#options.rows = size.rows;
    if (mode === undefined || this.#stopped) return;
    const resolved = this.#resolveMode(mode);
    if (resolved === this.#mode) return;
    this.#closeOutput(false);
    this.#mode = resolved;
    this.#color = undefined;
    this.#output = new OUTPUTS[this.#mode](this);
  }

  stop(): void {
    if (this.#stopped) return;
    this.#closeOutput(true);
    this.clock.stop();
    this.#unwatchStdout?.();
    this.#cancelExitHook();
  }

  #frame(): void {
    if (this.#stopped) return;
    const time = now();
    if (this.clock.isEarly) {
      // Only the picture is early. Events, and the history behind each rate, keep to the timer.
      if (this.#output instanceof LiveOutput) this.#output.frame([], time);
      return;
    }
    this.#sample(time);
    this.#reportFinished();
    const changed = [...this.#changed];
    this.#changed.clear();
    this.#output.frame(changed, time);
  }

  #reportFinished(): void {
    const finished = this.jobs.takeFinished();
    if (finished.length > 0) this.#output.finished(finished);
  }

  #closeOutput(final: boolean): void {
    // A live board draws only its final picture. The other modes must first report the latest changes.
    if (this.#mode === 'live') this.#sample(now());
    else this.#frame();
    this.#reportFinished();
    this.#changed.clear();
    this.#stopped = final;
    const output = this.#output;
    if (this.#mode === 'live') this.#output = new BoardOutput(this);
    output.close(final);
  }

  #sample(time: number): void {
    for (const sample of this.#samplers) sample();
    for (const entry of this.jobs.observe(time)) {
      this.#changed.delete(entry);
      this.#changed.add(entry);
    }
  }

  #copyLog(line: string): void {
    for (const copy of this.logCopies) writeQuietly(copy, stripAnsi(line));
  }

  #resolveMode(mode: Mode): Exclude<Mode, 'auto'> {
    this.#unwatchStdout?.();
    if (mode !== 'auto') return mode;
    if (!isInteractive(this.stream)) return 'plain';
    if (this.stream !== process.stderr || !feedsAProgram()) return 'live';
    // The next program in the pipe may print our output to the terminal at any time, and live rows would erase it.
    if (process.stdout.bytesWritten > 0) return 'plain';
    if (this.capture) this.#unwatchStdout = beforeStdoutWrite(() => this.configure({ mode: 'plain' }));
    return 'live';
  }

  #preload(): void {
    if (this.#mode === 'live' || this.#mode === 'plain') chalk();
  }
}
