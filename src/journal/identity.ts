import { readFileSync } from 'node:fs';
import { reasonOf } from '../display/text/describe.js';
import { canonicalText } from './canonical.js';
import { digest, sha256 } from './digest.js';
import type { JournalOptions } from './options.js';
import { CODE_BYTES, STAMP_BYTES, UNKNOWN_CODE } from './storage/entry.js';
import { CACHE_ID, type JournalOwner } from './storage/owner.js';

/** Files outside the journal that are part of its results, such as the large outputs of commands. */
export interface StoredFiles {
  /** The names of the files that exist now. */
  list(): string[];
  /** The names of the files that a result needs. */
  namesIn(result: unknown): string[];
  /** Whether all the files that a result needs are present and complete. */
  isComplete(result: unknown): boolean;
  remove(name: string): void;
}

/** The worker whose results a journal holds, and what those results depend on. */
export interface Identity {
  /** An absolute path, or a built-in name such as `mapAsync`. */
  readonly worker: string;
  /** The name of the export or of the function. */
  readonly name: string;
  readonly workerData?: unknown;
  /** The worker's file, if it has one. */
  readonly file?: string;
  /** The worker function, if it runs on this thread, where items and results are not copied. */
  readonly work?: (...args: never[]) => unknown;
  /** Whether the work is a command of `exec`, whose users have flags and no worker. */
  readonly isCommand?: boolean;
  /** Lists a command's program, and the other files that it names. */
  readonly commandFiles?: () => string[];
  readonly attachments?: StoredFiles;
  /** Whether the work is done by a cluster's servers, which have their own copy of the code. */
  readonly isRemote?: boolean | undefined;
  /** The earliest time at which a worker may have loaded the code, in ms since 1970. */
  readonly openedAt?: number;
}

export function ownerOf(
  { worker, name, work, isCommand }: Identity,
  { id, cache }: JournalOptions,
): JournalOwner {
  return {
    worker,
    name,
    isFunction: work !== undefined,
    isCommand,
    id: id ?? (cache ? CACHE_ID : undefined),
  };
}

export function codeStamp({ file, work }: Identity): string {
  if (work) return digest(`${work}`, CODE_BYTES);
  try {
    return file === undefined ? UNKNOWN_CODE : digest(readFileSync(file), CODE_BYTES);
  } catch {
    // A cluster's worker does not have to be on this machine.
    return UNKNOWN_CODE;
  }
}

/** A stamp that no other run has. */
export const uniqueStamp = (): string => digest(`${Date.now()} ${Math.random()}`, STAMP_BYTES);

/** A digest of `workerData` as text, or an error that says why there is none. */
export function dataDigest(workerData: unknown): string | Error {
  try {
    return sha256(canonicalText(workerData, true), 'base64');
  } catch (error) {
    return new Error(reasonOf(error));
  }
}

/** A digest of the version, or else of `workerData`. If the data cannot be compared, it matches no other run. */
export function settingsStamp(
  version: string | undefined,
  workerData: unknown,
  warn?: (line: string) => void,
): string {
  if (version !== undefined) return digest(`version ${canonicalText(version, true)}`, STAMP_BYTES);
  try {
    return digest(`data ${canonicalText(workerData, true)}`, STAMP_BYTES);
  } catch (error) {
    warn?.(
      `\`workerData\` cannot be compared, as ${reasonOf(error)}. To resume, give the journal a \`version\`.`,
    );
    return uniqueStamp();
  }
}
