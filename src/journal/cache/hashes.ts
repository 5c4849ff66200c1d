import { randomUUID, subtle } from 'node:crypto';
import { closeSync, openSync, read } from 'node:fs';
import { isAbsolute, relative, sep } from 'node:path';
import { promisify } from 'node:util';
import { encodeFileName } from '../../files/encoding.js';
import { sha256 } from '../digest.js';
import { type FileState, signatureOf, stateIfFile, timeResolution } from '../files/state.js';
import type { Notes } from '../notes.js';

/** A file is hashed in blocks of this size, because `subtle.digest` takes no stream. */
const BLOCK_BYTES = 1024 * 1024;
const FILES_AT_ONCE = 16;

const readInto = promisify(read);

/** A file's hash, which holds for as long as the file has this signature. */
type KnownHash<Hash = string> = readonly [signature: string, hash: Hash];

/** A path that is the same in every checkout. */
export function portablePath(path: string, from = '.'): string {
  return (isAbsolute(path) ? relative(from, path) : path).replaceAll(sep, '/');
}

/** Whether the file could be written again now and keep its times. */
function isTooRecent({ modifiedAt, changedAt = 0 }: FileState): boolean {
  return [modifiedAt, changedAt].some((time) => Math.abs(Date.now() - time) <= timeResolution(time));
}

/** Hashes the contents of files, and remembers each hash in a note. Node's thread pool does the reading and hashing. */
export class ContentHashes {
  readonly #notes: Notes;
  /** The files that this run has hashed or is hashing. */
  readonly #hashed = new Map<string, KnownHash<string | Promise<string>>>();
  /** Each entry is the end of a queue of files. */
  readonly #queues: Promise<unknown>[] = Array(FILES_AT_ONCE).fill(Promise.resolve());
  #turn = 0;
  #isClosed = false;

  constructor(notes: Notes) {
    this.#notes = notes;
  }

  /** The states with their `content`. They come at once if no file has to be read. */
  addTo(states: readonly FileState[]): readonly FileState[] | Promise<readonly FileState[]> {
    const hashes = states.map((state) => this.of(state));
    const add = (known: readonly string[]): FileState[] =>
      states.map((state, at) => ({ ...state, content: `${portablePath(state.path)}\0${known[at]}\0` }));
    return hashes.every((hash) => typeof hash === 'string') ? add(hashes) : Promise.all(hashes).then(add);
  }

  /** The hash of the file as it was in this state. If it has changed since, the hash matches no other. */
  of(state: FileState): string | Promise<string> {
    const name = `file ${portablePath(state.path)}`;
    const signature = signatureOf(state);
    const known = this.#hashed.get(name) ?? this.#notes.get<KnownHash>(name);
    if (known?.[0] === signature) return known[1];

    const mayRemember = !isTooRecent(state);
    const hashing = this.#inTurn(() => this.#hash(state)).then(
      (hash) => {
        if (mayRemember) this.#hashed.set(name, [signature, hash]);
        return hash;
      },
      // A task that needs a file that cannot be read fails with its own error.
      () => randomUUID(),
    );
    if (mayRemember) this.#hashed.set(name, [signature, hashing]);
    return hashing;
  }

  /** Stores the new hashes. It also stops reading, so that a large file does not delay the end of the program. */
  close(): void {
    this.#isClosed = true;
    this.#notes.setAll([...this.#hashed].filter(([, [, hash]]) => typeof hash === 'string'));
  }

  #inTurn(work: () => Promise<string>): Promise<string> {
    const queue = this.#turn++ % FILES_AT_ONCE;
    const result = this.#queues[queue].then(work);
    this.#queues[queue] = result.catch(() => {});
    return result;
  }

  async #hash(state: FileState): Promise<string> {
    const { path, size = 0 } = state;
    const block = Buffer.allocUnsafe(Math.min(size, BLOCK_BYTES));
    const fd = openSync(encodeFileName(path), 'r');
    let hash = '';
    try {
      for (let at = 0; at < size; ) {
        const { bytesRead } = await readInto(fd, block, 0, block.length, at);
        if (bytesRead === 0 || this.#isClosed) throw new Error('the file was not read to its end');
        const blockHash = await subtle.digest('SHA-256', block.subarray(0, bytesRead));
        hash = sha256(hash + Buffer.from(blockHash).toString('base64'), 'base64');
        at += bytesRead;
      }
    } finally {
      closeSync(fd);
    }
    if (hasChangedSince(state)) throw new Error('the file changed while it was read');
    return hash;
  }
}

export function hasChangedSince(state: FileState): boolean {
  const current = stateIfFile(state.path);
  return !current || signatureOf(current) !== signatureOf(state);
}
