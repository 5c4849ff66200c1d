import { decode, encode } from '../../wire/codec.js';
import { JsonValue, smallJsonOf } from '../../wire/small-json.js';
import { ItemKey } from '../key.js';
import { frameBytes, PAYLOAD_LIMIT, VERSION } from './format.js';

export const STAMP_BYTES = 8;
export const CODE_BYTES = 4;

/** The `index` of a result that is valid at any index. */
export const ANY_INDEX = 2 ** 32 - 1;

/** What an entry records. docs/journal-format.md describes each kind, and the fields below. */
export const EntryKind = {
  failure: 0,
  json: 1,
  encoded: 2,
  sharedFile: 3,
  changedFiles: 4,
  counts: 5,
  note: 6,
} as const;

/** Where each field of an entry starts. */
const AT = {
  size: 0,
  kind: 4,
  key: 5,
  occurrence: 21,
  index: 25,
  settings: 29,
  files: 37,
  code: 45,
  body: 49,
} as const;

/** Digests of what a result was computed from, besides its item. */
export interface Stamps {
  /** The `version`, or else `workerData`. In a cache, both of them and the code. */
  readonly settings: string;
  /** The paths of the item's files, with their sizes and modification times or their contents. */
  readonly files: string;
  /** The worker's code. */
  readonly code: string;
}

/** The `files` of an item that has no files, or none that exist. */
export const NO_FILES = '\0'.repeat(STAMP_BYTES);
/** The `files` of a result that is known to be out of date. No files have this digest. */
export const STALE_FILES = '\xff'.repeat(STAMP_BYTES);
/** The `code` of a result whose worker could not be read. */
export const UNKNOWN_CODE = '\0'.repeat(CODE_BYTES);
const NO_STAMPS: Stamps = { settings: NO_FILES, files: NO_FILES, code: UNKNOWN_CODE };

/** An entry that has yet to be written. */
export interface NewEntry {
  readonly kind: number;
  readonly key: ItemKey;
  readonly index: number;
  readonly stamps: Stamps;
  /** JSON text, or the bytes of the codec. */
  readonly body: string | Buffer;
}

/** Returns JSON for a small plain value, and the bytes of the codec for any other. Throws if it cannot be stored. */
export function encodeResult(value: unknown): string | Buffer {
  const json = value instanceof JsonValue ? value.json : smallJsonOf(value);
  if (json !== undefined) return json;
  const bytes = encode(value);
  if (frameBytes(VERSION) + AT.body + bytes.length > PAYLOAD_LIMIT)
    throw new RangeError('it takes more than 2 GiB');
  return bytes;
}

export function decodeResult(body: string | Buffer): unknown {
  return typeof body === 'string' ? JSON.parse(body) : decode(body);
}

export function resultEntry(key: ItemKey, index: number, stamps: Stamps, body: string | Buffer): NewEntry {
  return { kind: typeof body === 'string' ? EntryKind.json : EntryKind.encoded, key, index, stamps, body };
}

/** An entry of any kind that is not a result. */
export function noteEntry(kind: number, key: ItemKey, body = '', stamps = NO_STAMPS): NewEntry {
  return { kind, key, index: ANY_INDEX, stamps, body };
}

/** The most bytes that an entry can take. A character takes up to three, and counting them would cost a pass. */
export function maxEntrySize({ body }: NewEntry): number {
  return AT.body + (typeof body === 'string' ? body.length * 3 : body.length);
}

/** Writes an entry at `start`, where there is room for `maxEntrySize`, and returns its size. */
export function writeEntry(bytes: Buffer, start: number, entry: NewEntry): number {
  const { key, stamps, body } = entry;
  const bodyAt = start + AT.body;
  const size = AT.body + (typeof body === 'string' ? bytes.write(body, bodyAt) : body.copy(bytes, bodyAt));
  writeWord(bytes, start + AT.size, size);
  bytes[start + AT.kind] = entry.kind;
  writeWord(bytes, start + AT.key, key.word0);
  writeWord(bytes, start + AT.key + 4, key.word1);
  writeWord(bytes, start + AT.key + 8, key.word2);
  writeWord(bytes, start + AT.key + 12, key.word3);
  writeWord(bytes, start + AT.occurrence, key.occurrence);
  writeWord(bytes, start + AT.index, entry.index);
  writeStamp(bytes, start + AT.settings, stamps.settings);
  writeStamp(bytes, start + AT.files, stamps.files);
  writeStamp(bytes, start + AT.code, stamps.code);
  return size;
}

function writeWord(bytes: Buffer, at: number, word: number): void {
  bytes[at] = word;
  bytes[at + 1] = word >> 8;
  bytes[at + 2] = word >> 16;
  bytes[at + 3] = word >> 24;
}

function writeStamp(bytes: Buffer, at: number, stamp: string): void {
  for (let offset = 0; offset < stamp.length; offset++) bytes[at + offset] = stamp.charCodeAt(offset);
}

/** A view of the bytes of a stored entry. Only `stamp` and `body` allocate. */
export class StoredEntry {
  readonly #bytes: Buffer;
  readonly #start: number;

  constructor(bytes: Buffer, start = 0) {
    this.#bytes = bytes;
    this.#start = start;
  }

  get size(): number {
    return this.#word(AT.size) >>> 0;
  }

  /** Whether the whole entry lies within its buffer. */
  get fits(): boolean {
    const room = this.#bytes.length - this.#start;
    return room >= AT.body && this.size >= AT.body && this.size <= room;
  }

  get kind(): number {
    return this.#bytes[this.#start + AT.kind];
  }

  get isResult(): boolean {
    return this.kind === EntryKind.json || this.kind === EntryKind.encoded;
  }

  get key(): ItemKey {
    const at = AT.key;
    return new ItemKey(
      this.#word(at),
      this.#word(at + 4),
      this.#word(at + 8),
      this.#word(at + 12),
      this.#word(AT.occurrence),
    );
  }

  /** The only index at which the result is valid, or `ANY_INDEX`. */
  get index(): number {
    return this.#word(AT.index) >>> 0;
  }

  get body(): string | Buffer {
    const from = this.#start + AT.body;
    const to = this.#start + this.size;
    return this.kind === EntryKind.encoded
      ? this.#bytes.subarray(from, to)
      : this.#bytes.toString('utf8', from, to);
  }

  stamp(name: 'settings' | 'files'): string {
    const from = this.#start + AT[name];
    return this.#bytes.toString('latin1', from, from + STAMP_BYTES);
  }

  hasSettings(stamp: string): boolean {
    return this.#has(AT.settings, stamp);
  }

  hasFiles(stamp: string): boolean {
    return this.#has(AT.files, stamp);
  }

  hasCode(stamp: string): boolean {
    return this.#has(AT.code, stamp);
  }

  copyTo(target: Buffer, at: number): void {
    this.#bytes.copy(target, at, this.#start, this.#start + this.size);
  }

  #word(field: number): number {
    const bytes = this.#bytes;
    const at = this.#start + field;
    return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  }

  #has(field: number, stamp: string): boolean {
    const bytes = this.#bytes;
    const at = this.#start + field;
    for (let offset = 0; offset < stamp.length; offset++) {
      if (bytes[at + offset] !== stamp.charCodeAt(offset)) return false;
    }
    return true;
  }
}
