// The file `OUTPUT.resume`. It is stored data: docs/data-sets.md describes it, and every version must keep opening.
import { open, readFile, rename } from 'node:fs/promises';
import type { FileExtent } from '../../files/writers/file.js';
import type { TaskError } from '../../schedule/errors.js';

const FORMAT = 'threadboard-resume';
const VERSION = 1;

/** What must be the same for one run to continue another. Paths are relative to the output's folder. */
export interface RunStamp {
  /** Each input file, or a digest of the items if they come from no file. */
  readonly input: readonly { path: string; bytes: number; modified: number }[] | string;
  /** How the input is read and the output is written. */
  readonly settings: object;
  readonly worker: { readonly path: string; readonly name: string };
  /** A digest of `workerData`. */
  readonly data: string;
}

export interface StoredFailure extends Pick<TaskError, 'index' | 'kind' | 'attempts'> {
  readonly reason: string;
}

/** What the output stands for: the input's first `read` items. */
export interface OutputProgress {
  read: number;
  written: number;
  failed: number;
  /** The first few failures. */
  failures: readonly StoredFailure[];
  counters: Record<string, number>;
}

export interface ResumeState extends OutputProgress {
  /** While a run is `running`, and after it is killed, the output may be longer than `output` says. */
  readonly status: 'running' | 'stopped' | 'finished';
  readonly run: RunStamp;
  /** Where the last of the `read` items starts, if it is a record of a file. `input` counts the files from 0. */
  readonly last?:
    | { readonly input: number; readonly line: number; readonly byte?: number | undefined }
    | undefined;
  readonly output: FileExtent & { readonly modified: number };
}

function isWhole(state: ResumeState): boolean {
  const { status, run, read, written, failed, failures, counters, output } = state;
  return (
    ['running', 'stopped', 'finished'].includes(status) &&
    [read, written, failed, output?.bytes, output?.crc32].every(
      (count) => Number.isSafeInteger(count) && count >= 0,
    ) &&
    [run, counters].every((part) => Object(part) === part) &&
    Array.isArray(failures)
  );
}

/** Resolves with `undefined` if there is no such file. An error's message says what is wrong with the file. */
export async function readState(path: string): Promise<ResumeState | undefined> {
  let stored: ResumeState & { format: unknown; version: unknown };
  try {
    stored = Object(JSON.parse(await readFile(path, 'utf8')));
  } catch (error) {
    if ((error as NodeJS.ErrnoException).code === 'ENOENT') return undefined;
    throw error instanceof SyntaxError ? new Error(`${path} is damaged`) : error;
  }
  const { format, version, ...state } = stored;
  if (format === FORMAT && version !== VERSION)
    throw new Error(`${path} has version ${version}, which needs a later release of threadboard`);
  if (format !== FORMAT || !isWhole(state)) throw new Error(`${path} is damaged`);
  return state;
}

/** Replaces the file in one step, by way of `draft`, so that a power cut leaves the old state or the new one. */
export async function writeState(path: string, draft: string, state: ResumeState): Promise<void> {
  const file = await open(draft, 'w');
  try {
    await file.writeFile(`${JSON.stringify({ format: FORMAT, version: VERSION, ...state }, null, 2)}\n`);
    await file.datasync();
  } finally {
    await file.close();
  }
  await rename(draft, path);
}
