import type { WorkerJob } from '../display/job/types.js';
import { cut } from '../display/text/cells.js';
import { reasonOf } from '../display/text/describe.js';
import { stripAnsi } from '../display/text/escapes.js';
import type { Outcome } from '../pool/types.js';
import type { Launcher } from './launcher.js';
import { LineFilter, type LineWatcher } from './lines.js';
import { CommandMistake } from './mistakes.js';
import type { CommandOutput } from './output.js';
import { reportProgress } from './progress.js';
import type { CommandLine } from './shell.js';
import type { CapturedOutput, OutputFolder } from './spool.js';
import type { Template } from './template.js';
import type { ExitStatus } from './waiter.js';

/** What one run of a command gave. A journal records it as it is. */
export interface CommandResult extends ExitStatus {
  readonly stdout: CapturedOutput;
  readonly stderr: CapturedOutput;
}

export interface AttemptOptions {
  readonly template: Template;
  readonly progress: RegExp | undefined;
  readonly launcher: Launcher;
  readonly folder: OutputFolder;
  readonly output: CommandOutput;
  tagOf(task: { readonly index: number }, item: unknown): Buffer | undefined;
  /** Ends the batch, for a fault that every item would meet. */
  stop(reason: Error): void;
}

/** How much of a command's last line an error quotes. */
const QUOTED_COLUMNS = 500;

/** How much of the end of standard error an error keeps, for the summary of the batch. */
const STDERR_TAIL_BYTES = 2048;

/** The error has no stack, because a place in this program would say nothing about the command. */
const commandError = (message: string, code?: string): Error =>
  Object.assign(new Error(message), { name: 'CommandError', code, stack: '' });

function describeSpawnError(program: string, { code, message }: NodeJS.ErrnoException): string {
  if (code === 'E2BIG' || code === 'ENAMETOOLONG') return 'its arguments are longer than the system allows';
  if (code === 'EACCES') return `${program} is not executable`;
  return code === 'ENOENT' ? `${program}, or the interpreter that it names, does not exist` : message;
}

/** Runs the command for each task. The scheduler keeps no value of a failed task, so its output is kept here. */
export class Attempts {
  readonly #options: AttemptOptions;
  /** Each item's latest failed attempt. Its command may still be ending, if the engine has stopped waiting. */
  readonly #failed = new Map<number, Promise<CommandResult | undefined>>();
  readonly #discarding = new Set<Promise<void>>();

  constructor(options: AttemptOptions) {
    this.#options = options;
  }

  /** The batch's work. Only a failure reads `job.index`, because that ties a journal's entry to the index. */
  async run(item: unknown, job: WorkerJob): Promise<CommandResult> {
    const attempt = this.#attempt(this.#commandFor(item, job), item, job);
    const result = attempt.then(({ result }) => result);
    const keep = (): void => this.#keepFailed(job.index, result);
    job.signal.addEventListener('abort', keep);
    const { error, stderrTail } = await attempt;
    job.signal.removeEventListener('abort', keep);
    if (job.signal.aborted) throw Object.assign(job.signal.reason, { stderr: stderrTail.toString() });
    if (!error) return result;
    keep();
    throw Object.assign(error, { stderr: stderrTail.toString() });
  }

  /** The result of an outcome's last attempt, if its command was started. */
  async take(outcome: Outcome): Promise<CommandResult | undefined> {
    if (outcome.ok) this.#dropFailed(outcome.index);
    const failed = this.#failed.get(outcome.index);
    this.#failed.delete(outcome.index);
    return outcome.ok ? (outcome.value as CommandResult) : failed;
  }

  /** Removes a result's files, once its standard error has been printed. */
  async discard(result: CommandResult | undefined): Promise<void> {
    const { folder, output } = this.#options;
    await output.flush();
    for (const kept of result ? [result.stdout, result.stderr] : []) folder.discard(kept);
  }

  /** Resolves once the cancelled commands have ended too, and their last lines are printed. */
  async close(): Promise<void> {
    for (const index of this.#failed.keys()) this.#dropFailed(index);
    await Promise.all(this.#discarding);
    await this.#options.output.flush();
  }

  #commandFor(item: unknown, job: WorkerJob): CommandLine {
    const context = {
      item,
      lane: job.lane,
      get index() {
        return job.index;
      },
    };
    try {
      return this.#options.template.commandFor(context);
    } catch (error) {
      if (error instanceof CommandMistake) this.#options.stop(error);
      throw commandError(reasonOf(error));
    }
  }

  async #attempt(
    command: CommandLine,
    item: unknown,
    job: WorkerJob,
  ): Promise<{ result: CommandResult; error?: Error; stderrTail: Buffer }> {
    const { launcher, output, progress, tagOf } = this.#options;
    // A meter leaves its line open, so a command's error message may be on a line that counts as progress.
    let afterLastLine = '';
    const takeProgress = (pattern: RegExp, line: string): boolean => {
      const isProgress = reportProgress(pattern, line, job);
      if (isProgress) afterLastLine = ` after "${cut(stripAnsi(line), QUOTED_COLUMNS, '...')}"`;
      return isProgress;
    };
    const watcher: LineWatcher = {
      show: (summary) => job.update({ summary }),
      take: progress && ((line) => takeProgress(progress, line)),
    };
    const tag = tagOf(job, item);
    const collectors = [output.collect('stdout', tag), output.collect('stderr', tag)];
    let stderrTail = Buffer.of();
    const readers = collectors.map((collector) => {
      const filter = new LineFilter(watcher);
      return (chunk?: Buffer) => {
        const bytes = filter.read(chunk);
        if (collector === collectors[1])
          stderrTail = Buffer.concat([stderrTail, bytes]).subarray(-STDERR_TAIL_BYTES);
        return collector.write(bytes);
      };
    });

    let status: ExitStatus = { exitCode: null, signal: null };
    let error: Error | undefined;
    try {
      // Only the blocks of `--pipe` are bytes.
      status = await launcher.run(command, readers, job.signal, item instanceof Buffer ? item : undefined);
      for (const read of readers) void read();
      if (status.signal) error = commandError(`ended by ${status.signal}${afterLastLine}`);
      else if (status.exitCode !== 0)
        error = commandError(`exited with status ${status.exitCode}${afterLastLine}`);
    } catch (thrown) {
      error = this.#explain(command, thrown as NodeJS.ErrnoException);
    }
    const [stdout, stderr] = collectors.map((collector) => collector.end());
    return { result: { ...status, stdout, stderr }, error, stderrTail };
  }

  #explain({ words: [program] }: CommandLine, thrown: NodeJS.ErrnoException): Error {
    const { template, stop } = this.#options;
    const { code, syscall } = thrown;
    const isSpawnError = syscall?.startsWith('spawn');
    const reason = isSpawnError ? describeSpawnError(program, thrown) : reasonOf(thrown);
    if (isSpawnError && code === 'ENOENT' && template.looksLikeScript) {
      stop(
        new CommandMistake(
          `Cannot run ${program}: there is no such command; a whole command line needs --shell`,
        ),
      );
    } else if (isSpawnError && program === template.program && (code === 'ENOENT' || code === 'EACCES')) {
      stop(new Error(`Cannot run the command: ${reason}`));
    }
    return commandError(reason, code);
  }

  #keepFailed(index: number, result: Promise<CommandResult>): void {
    this.#dropFailed(index);
    this.#failed.set(index, result);
  }

  #dropFailed(index: number): void {
    const discarded = this.#failed.get(index)?.then((result) => this.discard(result));
    if (!discarded) return;
    this.#failed.delete(index);
    this.#discarding.add(discarded);
    discarded.then(() => this.#discarding.delete(discarded));
  }
}
