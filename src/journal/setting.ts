import { readFileSync } from 'node:fs';
import { reasonOf } from '../text/describe.js';
import { digest, spell } from './digest.js';
import { CODE_BYTES, STAMP_BYTES } from './entry.js';

/** Whose results a journal holds, and what they are made from. */
export interface Identity {
  /** An absolute path, or a name that is no path. */
  readonly worker: string;
  /** The export. */
  readonly name: string;
  readonly workerData?: unknown;
  /** The worker's file, if it has one. */
  readonly file?: string;
  /** The worker itself, if it runs on this thread, where items and results are not copied. */
  readonly work?: (...args: never[]) => unknown;
}

/** The `code` of a result whose worker could not be read. */
export const UNKNOWN_CODE = '\0'.repeat(CODE_BYTES);

export function codeDigest({ file, work }: Identity): string {
  if (work) return digest(`${work}`, CODE_BYTES);
  try {
    return file === undefined ? UNKNOWN_CODE : digest(readFileSync(file), CODE_BYTES);
  } catch {
    // A cluster's worker need not be on this machine.
    return UNKNOWN_CODE;
  }
}

/** A digest of the version, or else of `workerData`. For data that cannot be compared, it is one that no run shares. */
export function settingDigest(
  version: string | undefined,
  workerData: unknown,
  warn: (line: string) => void,
): string {
  if (version !== undefined) return digest(`version ${spell(version, true)}`, STAMP_BYTES);
  try {
    return digest(`data ${spell(workerData, true)}`, STAMP_BYTES);
  } catch (error) {
    warn(
      `\`workerData\` cannot be compared, as ${reasonOf(error)}. To resume, give the journal a \`version\`.`,
    );
    return digest(`${Date.now()} ${Math.random()}`, STAMP_BYTES);
  }
}
