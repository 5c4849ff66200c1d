import { readdirSync, statSync } from 'node:fs';
import { decodeFileName } from '../../files/encoding.js';

/** The folder is listed only after this many questions, and after at least as many as it had names. */
const MIN_QUESTIONS = 2000;
/** The folder's time is checked at most this often, in ms. */
const CHECK_MS = 10;

const SLASH = 0x2f;

/** How long a folder's time can hide a second change, in ms. Some file systems count in steps of two seconds. */
const timeResolution = (time: number): number => (time % 1000 === 0 ? 2000 : 50);

/** A hash of the first segment of a path. It ignores case and Unicode normalization, as some file systems do. */
function hashFirstSegment(path: string, isFolded = false): number {
  let hash = 0;
  for (let at = 0; at < path.length; at++) {
    const code = path.charCodeAt(at);
    if (code === SLASH) break;
    if (code > 0x7f && !isFolded) return hashFirstSegment(path.normalize().toLowerCase(), true);
    hash = (Math.imul(hash, 31) + (code | 0x20)) | 0;
  }
  return hash;
}

/** The names in the working folder. Most fields of a table name no file, and this shows it without a system call. */
export class FolderListing {
  #hashes: Set<number> | undefined;
  #folderTime = 0;
  #checkedAt = 0;
  #questionsToSkip = MIN_QUESTIONS;

  /** Returns true only if the path certainly does not exist. */
  lacks(path: string): boolean {
    // Windows has short names, drives and devices that no listing shows.
    if (--this.#questionsToSkip > 0 || process.platform === 'win32') return false;
    if (Math.abs(Date.now() - this.#checkedAt) > CHECK_MS) this.#check();
    return this.#hashes !== undefined && !this.#hashes.has(hashFirstSegment(path));
  }

  /** Makes the next answer reflect every change so far. */
  expire(): void {
    this.#checkedAt = 0;
  }

  #check(): void {
    this.#checkedAt = Date.now();
    try {
      const { ctimeMs } = statSync('.');
      if (this.#hashes) {
        if (ctimeMs === this.#folderTime) return;
        this.#questionsToSkip = Math.max(MIN_QUESTIONS, this.#hashes.size);
        this.#hashes = undefined;
      } else if (this.#checkedAt - ctimeMs > timeResolution(ctimeMs)) {
        this.#folderTime = ctimeMs;
        const names = readdirSync('.', 'buffer').map(decodeFileName);
        // An absolute path has an empty first segment.
        this.#hashes = new Set(['', '.', '..', ...names].map((name) => hashFirstSegment(name)));
      }
    } catch {
      this.#hashes = undefined;
    }
  }
}
