import type { TaskJob } from '../../job/types.js';
import type { Outcome } from '../../pool/types.js';
import { cut } from '../../text/cells.js';
import { reasonOf } from '../../text/describe.js';
import { stripAnsi } from '../../text/escapes.js';
import type { Exit, Launcher } from './launcher.js';
import { LineFilter, type LineWatcher } from './lines.js';
import { reportProgress } from './progress.js';
import { type Output, type Shelf, Spool } from './spool.js';
import type { Stderr } from './stderr.js';
import type { CommandLine, Template } from './template.js';

/** What one run of a command gave. */
export interface Transcript extends Exit {
  readonly stdout: Output;
  readonly stderr: Output;
}

export interface AttemptOptions {
  readonly template: Template;
  readonly progress: RegExp | undefined;
  readonly launcher: Launcher;
  readonly shelf: Shelf;
  readonly stderr: Stderr;
  /** Ends the batch, for a fault that every item would meet. */
  stop(reason: Error): void;
}

const QUOTED_COLUMNS = 500;

/** It has no stack, since the place in this program would say nothing of the command. */
const failure = (message: string, code?: string): Error =>
  Object.assign(new Error(message), { name: 'CommandError', code, stack: '' });

function startFailure(program: string, { code, message }: NodeJS.ErrnoException): string {
  if (code === 'E2BIG' || code === 'ENAMETOOLONG') return 'its arguments are longer than the system allows';
  if (code === 'EACCES') return `${program} is not executable`;
  return code === 'ENOENT' ? `${program}, or the interpreter that it names, does not exist` : message;
}

/** Runs the command for each task. The scheduler keeps nothing of a task that fails, so its output is kept here. */
export class Attempts {
  readonly #options: AttemptOptions;
  /** Each item's latest failed attempt. It may still be ending, as the engine waits only so long. */
  readonly #failed = new Map<number, Promise<Transcript | undefined>>();
  readonly #discarding = new Set<Promise<void>>();

  constructor(options: AttemptOptions) {
    this.#options = options;
  }

  /** The batch's work. A journal ties a result to its place once `job.index` is read, so only a failure reads it. */
  async run(item: unknown, job: TaskJob): Promise<Transcript> {
    const attempt = this.#attempt(this.#commandFor(item, job), job);
    const transcript = attempt.then(({ transcript }) => transcript);
    const keep = (): void => this.#keepFailed(job.index, transcript);
    job.signal.addEventListener('abort', keep);
    const { error } = await attempt;
    job.signal.removeEventListener('abort', keep);
    job.signal.throwIfAborted();
    if (!error) return transcript;
    keep();
    throw error;
  }

  /** The transcript of an outcome's last attempt, if its command was started. */
  async take(outcome: Outcome): Promise<Transcript | undefined> {
    if (outcome.ok) this.#dropFailed(outcome.index);
    const failed = this.#failed.get(outcome.index);
    this.#failed.delete(outcome.index);
    return outcome.ok ? (outcome.value as Transcript) : failed;
  }

  /** Removes a transcript's files, once its standard error has been printed. */
  async discard(transcript: Transcript | undefined): Promise<void> {
    const { shelf, stderr } = this.#options;
    await stderr.printed;
    for (const output of transcript ? [transcript.stdout, transcript.stderr] : []) shelf.discard(output);
  }

  /** Resolves once the commands that were cancelled have ended too. */
  async close(): Promise<void> {
    for (const index of this.#failed.keys()) this.#dropFailed(index);
    await Promise.all(this.#discarding);
  }

  #commandFor(item: unknown, job: TaskJob): CommandLine {
    const filling = {
      item,
      get index() {
        return job.index;
      },
    };
    try {
      return this.#options.template.commandFor(filling);
    } catch (error) {
      throw failure(reasonOf(error));
    }
  }

  async #attempt(command: CommandLine, job: TaskJob): Promise<{ transcript: Transcript; error?: Error }> {
    const { launcher, shelf, progress } = this.#options;
    // A meter leaves its line open, so a command's last words may be on a line that counts as progress.
    let lastWords = '';
    const take = (pattern: RegExp, line: string): boolean => {
      const taken = reportProgress(pattern, line, job);
      if (taken) lastWords = ` after "${cut(stripAnsi(line), QUOTED_COLUMNS, '...')}"`;
      return taken;
    };
    const watcher: LineWatcher = {
      show: (summary) => job.update({ summary }),
      take: progress && ((line) => take(progress, line)),
    };
    const spools = [new Spool(shelf), new Spool(shelf)];
    const readers = spools.map((spool) => {
      const filter = new LineFilter(watcher);
      return (chunk?: Buffer): void => spool.write(filter.read(chunk));
    });

    let exit: Exit = { exitCode: null, signal: null };
    let error: Error | undefined;
    try {
      exit = await launcher.run(command, readers, job.signal);
      for (const read of readers) read();
      if (exit.signal) error = failure(`ended by ${exit.signal}${lastWords}`);
      else if (exit.exitCode !== 0) error = failure(`exited with status ${exit.exitCode}${lastWords}`);
    } catch (thrown) {
      error = this.#explain(command, thrown as NodeJS.ErrnoException);
    }
    const [stdout, stderr] = spools.map((spool) => spool.end());
    this.#options.stderr.print(stderr);
    return { transcript: { ...exit, stdout, stderr }, error };
  }

  #explain({ words: [program] }: CommandLine, thrown: NodeJS.ErrnoException): Error {
    const { code, syscall } = thrown;
    const reason = syscall?.startsWith('spawn') ? startFailure(program, thrown) : reasonOf(thrown);
    if (program === this.#options.template.program && (code === 'ENOENT' || code === 'EACCES')) {
      this.#options.stop(new Error(`Cannot run the command: ${reason}`));
    }
    return failure(reason, code);
  }

  #keepFailed(index: number, transcript: Promise<Transcript>): void {
    this.#dropFailed(index);
    this.#failed.set(index, transcript);
  }

  #dropFailed(index: number): void {
    const gone = this.#failed.get(index)?.then((transcript) => this.discard(transcript));
    if (!gone) return;
    this.#failed.delete(index);
    this.#discarding.add(gone);
    gone.then(() => this.#discarding.delete(gone));
  }
}
