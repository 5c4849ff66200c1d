import {
  closeSync,
  fdatasyncSync,
  fstatSync,
  ftruncateSync,
  openSync,
  realpathSync,
  writeSync,
} from 'node:fs';
import { dirname, isAbsolute, relative } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { reasonOf } from '../text/describe.js';
import { decode, encode } from '../wire/codec.js';
import {
  type Frame,
  HEADER_LIMIT,
  type Header,
  type Identity,
  PAYLOAD_LIMIT,
  readHeader,
  writeHeader,
  writeRecord,
} from './format.js';
import { lock } from './lock.js';
import { readAt, scanRecords } from './scan.js';

type Payload = [items: readonly unknown[], values: readonly unknown[]];

/** Lookups come in input order, so they move among only a few records at a time. */
const CACHED_RECORDS = 8;

const describe = ({ worker, name }: Identity): string =>
  name === 'default' ? worker : `${worker} (${name})`;

function isSameItem(item: unknown, recorded: unknown): boolean {
  if (typeof item !== 'object' || item === null) return Object.is(item, recorded);
  if (isDeepStrictEqual(item, recorded)) return true;
  try {
    // An instance of a class was recorded as a plain object.
    return isDeepStrictEqual(decode(encode(item)), recorded);
  } catch {
    return false;
  }
}

/** An append-only file of the items that succeeded, with their results. */
export class Journal {
  /** One past the greatest index that the file held when it was opened. */
  end = 0;
  readonly ready?: Promise<void>;
  readonly #path: string;
  readonly #fd: number;
  readonly #records: (Frame & { at: number })[] = [];
  /** For each index, the number from 1 of the latest record that has it. */
  #recordOf = new Uint32Array(0);
  readonly #cache = new Map<number, Payload>();
  #unlock: (() => void) | undefined;
  #writeFailure: Error | undefined;

  /** Opens or creates the file. One that it refuses is left as it was. */
  constructor(path: string, identity: Identity, _log: (line: string) => void) {
    this.#path = path;
    let fd: number | undefined;
    try {
      fd = openSync(path, 'a+');
      this.#fd = fd;
      if (!fstatSync(fd).isFile()) throw new Error('it is not a regular file');
      const file = realpathSync(path);
      this.#unlock = lock(file);
      const { worker, name } = identity;
      this.#load({
        worker,
        name,
        relative: isAbsolute(worker) ? relative(dirname(file), worker) : undefined,
      });
    } catch (cause) {
      this.#unlock?.();
      if (fd !== undefined) closeSync(fd);
      throw this.#error('use', cause);
    }
  }

  /** The recorded result for `index`, if the item recorded there is equal to `item`. */
  find(item: unknown, index: number): { value: unknown } | undefined {
    const number = index < this.end ? this.#recordOf[index] : 0;
    if (number === 0) return undefined;
    const [items, values] = this.#payloadOf(number);
    const offset = index - this.#records[number - 1].start;
    return isSameItem(item, items[offset]) ? { value: values[offset] } : undefined;
  }

  /** Records results. They are in the file when this returns. */
  record(
    tasks: readonly { index: number; item: unknown }[],
    values: readonly unknown[],
    _indexed: number[],
  ): void {
    for (let from = 0, to = 1; to <= tasks.length; to++) {
      if (tasks[to]?.index === tasks[to - 1].index + 1) continue;
      this.#append(
        tasks[from].index,
        tasks.slice(from, to).map(({ item }) => item),
        values.slice(from, to),
      );
      from = to;
    }
  }

  fail(_task: { index: number; item: unknown }): void {}

  #append(start: number, items: readonly unknown[], values: readonly unknown[]): void {
    // A record after one that was cut short would turn a torn end into damage.
    if (this.#writeFailure) throw this.#writeFailure;
    try {
      const payload = encode([items, values] satisfies Payload);
      if (payload.length > PAYLOAD_LIMIT)
        throw new Error(`the results from item ${start} on take more than 2 GiB`);
      this.#write(writeRecord(start, values.length, payload));
    } catch (cause) {
      this.#writeFailure = this.#error('write to', cause);
      throw this.#writeFailure;
    }
  }

  close(): void {
    try {
      if (!this.#writeFailure) fdatasyncSync(this.#fd);
    } catch (cause) {
      throw this.#error('write to', cause);
    } finally {
      closeSync(this.#fd);
      this.#unlock?.();
    }
  }

  #load(expected: Header): void {
    const { size } = fstatSync(this.#fd);
    const found = readHeader(readAt(this.#fd, 0, HEADER_LIMIT));
    if (!found) {
      ftruncateSync(this.#fd, 0);
      this.#write(writeHeader(expected));
      return;
    }
    const { header, length } = found;
    const samePlace = header.worker === expected.worker || (header.relative ?? '') === expected.relative;
    if (!samePlace || header.name !== expected.name) {
      throw new Error(`it belongs to the worker ${describe(header)}, not ${describe(expected)}`);
    }

    const end = scanRecords(this.#fd, length, size, (frame, at) => {
      this.#records.push({ ...frame, at });
      this.end = Math.max(this.end, frame.start + frame.count);
    });
    this.#recordOf = new Uint32Array(this.end);
    for (const [at, { start, count }] of this.#records.entries())
      this.#recordOf.fill(at + 1, start, start + count);
    if (end < size) ftruncateSync(this.#fd, end);
  }

  #payloadOf(number: number): Payload {
    let payload = this.#cache.get(number);
    if (payload) return payload;
    const { at, length } = this.#records[number - 1];
    try {
      payload = decode(readAt(this.#fd, at, length)) as Payload;
    } catch (cause) {
      throw this.#error('read', cause);
    }
    if (this.#cache.size === CACHED_RECORDS) this.#cache.clear();
    this.#cache.set(number, payload);
    return payload;
  }

  #write(bytes: Buffer): void {
    for (let written = 0; written < bytes.length; ) written += writeSync(this.#fd, bytes, written);
  }

  #error(action: string, cause: unknown): Error {
    return new Error(`Cannot ${action} the journal ${this.#path}: ${reasonOf(cause)}`, { cause });
  }
}
