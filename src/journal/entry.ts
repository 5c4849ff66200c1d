import { decode, encode } from '../wire/codec.js';
import { PAYLOAD_LIMIT } from './format.js';

export const KEY_BYTES = 16;
export const STAMP_BYTES = 8;
export const CODE_BYTES = 4;

/** The `index` of a result that holds at any index. */
export const ANYWHERE = 2 ** 32 - 1;

/** What an entry says, and so what its body is. */
export const Kind = { failure: 0, json: 1, encoded: 2, sharedOutput: 3 } as const;

/** Where each field of an entry starts. docs/journal.md describes them. */
const AT = {
  size: 0,
  kind: 4,
  key: 5,
  nth: 21,
  index: 25,
  setting: 29,
  files: 37,
  code: 45,
  body: 49,
} as const;

/** An item's place in a journal: equal items share a key, and are numbered in input order. */
export interface Place {
  readonly key: string;
  readonly nth: number;
}

/** What a result was made from, besides its item. Each is a digest. */
export interface Origin {
  /** Of the `version`, or else of `workerData`. */
  readonly setting: string;
  readonly files: string;
  readonly code: string;
}

/** A view of one entry's bytes. */
export class Entry implements Place, Origin {
  readonly #bytes: Buffer;
  readonly #start: number;

  constructor(bytes: Buffer, start = 0) {
    this.#bytes = bytes;
    this.#start = start;
  }

  static result(place: Place, index: number, origin: Origin, value: unknown): Entry {
    return isSmallJson(value, [])
      ? Entry.#write(Kind.json, JSON.stringify(value), place, index, origin)
      : Entry.#write(Kind.encoded, encode(value), place, index, origin);
  }

  static failure(place: Place): Entry {
    return Entry.#write(Kind.failure, '', place);
  }

  static sharedOutput(path: string): Entry {
    return Entry.#write(Kind.sharedOutput, JSON.stringify(path), { key: '', nth: 0 });
  }

  static #write(kind: number, body: string | Buffer, place: Place, index = ANYWHERE, origin?: Origin): Entry {
    const size = AT.body + Buffer.byteLength(body);
    if (size > PAYLOAD_LIMIT) throw new RangeError('it takes more than 2 GiB');
    const bytes = Buffer.allocUnsafe(size);
    bytes.writeUInt32LE(size, AT.size);
    bytes[AT.kind] = kind;
    writeDigest(bytes, place.key, AT.key, KEY_BYTES);
    bytes.writeUInt32LE(place.nth, AT.nth);
    bytes.writeUInt32LE(index, AT.index);
    writeDigest(bytes, origin?.setting ?? '', AT.setting, STAMP_BYTES);
    writeDigest(bytes, origin?.files ?? '', AT.files, STAMP_BYTES);
    writeDigest(bytes, origin?.code ?? '', AT.code, CODE_BYTES);
    if (typeof body === 'string') bytes.write(body, AT.body);
    else body.copy(bytes, AT.body);
    return new Entry(bytes);
  }

  get size(): number {
    return this.#bytes.readUInt32LE(this.#start + AT.size);
  }

  /** Whether it lies within its bytes. */
  get fits(): boolean {
    const room = this.#bytes.length - this.#start;
    return room >= AT.body && this.size >= AT.body && this.size <= room;
  }

  get kind(): number {
    return this.#bytes[this.#start + AT.kind];
  }

  get key(): string {
    return this.#digest(AT.key, KEY_BYTES);
  }

  get nth(): number {
    return this.#bytes.readUInt32LE(this.#start + AT.nth);
  }

  /** The one index at which the result holds, or `ANYWHERE`. */
  get index(): number {
    return this.#bytes.readUInt32LE(this.#start + AT.index);
  }

  get setting(): string {
    return this.#digest(AT.setting, STAMP_BYTES);
  }

  get files(): string {
    return this.#digest(AT.files, STAMP_BYTES);
  }

  get code(): string {
    return this.#digest(AT.code, CODE_BYTES);
  }

  get bytes(): Buffer {
    const { size } = this;
    return size === this.#bytes.length ? this.#bytes : this.#bytes.subarray(this.#start, this.#start + size);
  }

  /** A new copy of the value. */
  read(): unknown {
    const [from, to] = [this.#start + AT.body, this.#start + this.size];
    if (this.kind === Kind.encoded) return decode(this.#bytes.subarray(from, to));
    return JSON.parse(this.#bytes.toString('utf8', from, to));
  }

  #digest(at: number, length: number): string {
    return this.#bytes.toString('latin1', this.#start + at, this.#start + at + length);
  }
}

/** An empty digest is written as zeros. */
function writeDigest(bytes: Buffer, digest: string, at: number, length: number): void {
  for (let offset = 0; offset < length; offset++) bytes[at + offset] = digest.charCodeAt(offset);
}

/** Whether JSON keeps all of a value, and is worth it: for a small one it is several times quicker than the codec. */
function isSmallJson(value: unknown, seen: object[]): boolean {
  if (typeof value === 'string') return value.length <= 4096;
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object' || value === null) return value === null || typeof value === 'boolean';
  if (seen.includes(value) || seen.push(value) > 16) return false;

  const isArray = Array.isArray(value);
  if (Object.getPrototypeOf(value) !== (isArray ? Array : Object).prototype || 'toJSON' in value)
    return false;
  if (isArray && value.length > 64) return false;
  const parts = Object.values(value);
  if (parts.length > 64 || (isArray && parts.length !== value.length)) return false;
  for (const part of isArray ? value : parts) if (!isSmallJson(part, seen)) return false;
  return true;
}
