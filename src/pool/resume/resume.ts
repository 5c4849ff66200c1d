import { existsSync, lstatSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { dirname, resolve } from 'node:path';
import { reasonOf } from '../../display/text/describe.js';
import type { RecordPlace } from '../../files/records.js';
import { type FileExtent, writeError } from '../../files/writers/file.js';
import { realTarget, statOf } from '../../files/writers/overwrite.js';
import { loadJournal } from '../../journal/load.js';
import type { Lock } from '../../journal/storage/lock.js';
import type { Resumed } from '../../schedule/options.js';
import { findChange, type ResumableRun, stampOf } from './changes.js';
import { type OutputProgress, type ResumeState, type RunStamp, readState, writeState } from './state.js';

/** The state lies beside the file itself, so that all links to the file share it. */
function statePathOf(output: string): string {
  const isLink = statOf(output) && lstatSync(output).isSymbolicLink();
  return `${isLink ? realTarget(output) : output}.resume`;
}

/** Throws if a run that can resume is writing this file now. */
export function refuseIfLocked(output: string): void {
  const path = statePathOf(output);
  try {
    if (existsSync(`${path}.lock`)) new (loadJournal().Lock)(path).release();
  } catch (error) {
    throw writeError(output, error);
  }
}

/** Why this run could never be continued by position, if that is so. */
function obstacleTo(output: string, files: readonly string[]): string | undefined {
  const special = [output, ...files].find((path) => statOf(path)?.isFile() === false);
  if (special !== undefined) return `${special} is not a regular file`;
  return new Set(files).size < files.length ? 'an input is given twice' : undefined;
}

/** Waits until a file's bytes or a folder's names are on the disk, and resolves with when it was last modified. */
async function syncToDisk(path: string, flags: 'r' | 'r+'): Promise<number> {
  const file = await open(path, flags);
  try {
    await file.datasync();
    return (await file.stat()).mtimeMs;
  } finally {
    await file.close();
  }
}

/** One run's hold on an output that can be resumed: its lock, and the file that says how far it has got. */
export class Resume {
  /** What an earlier run has done. */
  earlier: ResumeState | undefined;
  /** The sentence that says how to start again. */
  readonly restartAdvice: string;
  readonly #output: string;
  readonly #path: string;
  readonly #files: readonly string[];
  readonly #stamp: RunStamp;
  readonly #lock: Lock;
  #isFolderSynced = false;

  /** Rejects if another run is writing `output`, or if this run cannot continue the one that wrote it. */
  static async open(output: string, run: ResumableRun, journalOption: string): Promise<Resume> {
    // The lock would make the folder.
    if (!existsSync(dirname(output))) throw writeError(output, { code: 'ENOENT' });
    let resume: Resume | undefined;
    try {
      const files = 'files' in run.input ? run.input.files : [];
      const obstacle = obstacleTo(output, files);
      if (obstacle) throw new Error(`${obstacle}; use ${journalOption} instead`);
      resume = new Resume(output, files, stampOf(run, dirname(realTarget(output))));
      await resume.#load();
      return resume;
    } catch (cause) {
      resume?.close();
      throw new Error(`Cannot resume ${output}: ${reasonOf(cause)}`, { cause });
    }
  }

  private constructor(output: string, files: readonly string[], stamp: RunStamp) {
    const path = statePathOf(output);
    this.restartAdvice = `To start again, delete ${path}`;
    // The program may change its folder during the run.
    this.#output = resolve(output);
    this.#path = resolve(path);
    this.#files = files;
    this.#stamp = stamp;
    this.#lock = new (loadJournal().Lock)(this.#path);
  }

  /** Where the batch goes on. */
  get resumed(): Resumed | undefined {
    if (!this.earlier) return undefined;
    const { read, failed, counters, last } = this.earlier;
    const place = last && { name: this.#files[last.input], line: last.line, byte: last.byte };
    return { count: read, failed, counts: Object.entries(counters), last: place };
  }

  /** Throws if another run has taken the output. */
  keepAlive(): void {
    this.#lock.keepAlive();
  }

  /** Records that the output's first bytes stand for `progress`. They reach the disk before the state does. */
  async save(
    status: ResumeState['status'],
    progress: OutputProgress,
    place: RecordPlace | undefined,
    extent: FileExtent,
  ): Promise<void> {
    const last = place && { input: this.#files.indexOf(place.name), line: place.line, byte: place.byte };
    const modified = await syncToDisk(this.#output, 'r+');
    await this.#write({ status, ...progress, last, output: { ...extent, modified }, run: this.#stamp });
  }

  close(): void {
    this.#lock.release();
  }

  async #load(): Promise<void> {
    if (this.#lock.foreignOwner) await this.#lock.waitForOthers();
    try {
      this.earlier = await readState(this.#path);
      const change = this.earlier && (await findChange(this.earlier, this.#stamp, this.#output));
      if (change) throw new Error(`${change} has changed`);
    } catch (error) {
      throw new Error(`${reasonOf(error)}. ${this.restartAdvice}`);
    }
    if (this.earlier?.status === 'stopped') await this.#write({ ...this.earlier, status: 'running' });
  }

  async #write(state: ResumeState): Promise<void> {
    this.#lock.confirm();
    await writeState(this.#path, this.#lock.draft, state);
    // A power cut may undo any later state, as an older one of this run is still true. Windows cannot sync a folder.
    if (!this.#isFolderSynced) await syncToDisk(dirname(this.#path), 'r').catch(() => {});
    this.#isFolderSynced = true;
  }
}
