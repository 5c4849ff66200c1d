import { readdirSync, statSync } from 'node:fs';

/** The folder is read only once this many strings have been asked about. */
const WORTH_LISTING = 2000;
/** A folder's time may not show a change that comes within this many ms of the one before. */
const SETTLED_MS = 2000;
const TRUSTED_MS = 10;

/** Some file systems take such spellings for the same name. */
const fold = (name: string): string => name.normalize().toLowerCase();

/** The names in the working folder. Most fields of a table name no file, and this tells so without a system call. */
export class Listing {
  #names: Set<string> | undefined;
  #folderTime = 0;
  #checkedAt = 0;
  #asked = 0;

  /** True only if there is no such file. */
  lacks(path: string): boolean {
    // Windows has short names, drives and devices that no listing shows.
    if (++this.#asked < WORTH_LISTING || path.includes('/') || process.platform === 'win32') return false;
    if (Math.abs(Date.now() - this.#checkedAt) > TRUSTED_MS) this.#check();
    return this.#names !== undefined && !this.#names.has(fold(path));
  }

  /** Makes the next answer take in all that has happened so far. */
  expire(): void {
    this.#checkedAt = 0;
  }

  #check(): void {
    this.#checkedAt = Date.now();
    try {
      const { ctimeMs } = statSync('.');
      if (this.#names && ctimeMs === this.#folderTime) return;
      this.#folderTime = ctimeMs;
      this.#names = this.#checkedAt - ctimeMs > SETTLED_MS ? new Set(readdirSync('.').map(fold)) : undefined;
    } catch {
      this.#names = undefined;
    }
  }
}
