import { readdirSync, statSync } from 'node:fs';
import { decodeFileName } from '../../files/encoding.js';
import { hashFirstSegment } from './guess.js';
import { timeResolution } from './state.js';

/** The folder is listed only after this many questions, and after at least as many as it had names. */
const MIN_QUESTIONS = 2000;
/** `lacks` checks the folder's time this often, in ms. */
const CHECK_MS = 10;
const IS_WINDOWS = process.platform === 'win32';

/** The names in the working folder. Most fields of a table name no file, and this shows it without a system call. */
export class FolderListing {
  #hashes: Set<number> | undefined;
  #folderTime = 0;
  #checkedAt = 0;
  #questionsToSkip = MIN_QUESTIONS;

  /** Returns true only if the path certainly does not exist. */
  lacks(path: string): boolean {
    if (Math.abs(Date.now() - this.#checkedAt) > CHECK_MS) this.expire();
    return this.current()?.has(hashFirstSegment(path)) === false;
  }

  /** Makes the next answer reflect every change so far. */
  expire(): void {
    this.#checkedAt = 0;
  }

  /** The `hashFirstSegment` of each name since `expire`, if they are known. It is the same object until the folder changes. */
  current(): ReadonlySet<number> | undefined {
    // Windows has short names, drives and devices that no listing shows.
    if (--this.#questionsToSkip > 0 || IS_WINDOWS) return undefined;
    if (this.#checkedAt === 0) this.#check();
    return this.#hashes;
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
