import { lazy } from '../base/lazy.js';

const zlib = lazy<typeof import('node:zlib')>('node:zlib');
const crc32 = (bytes: Buffer): number => zlib().crc32(bytes);

/** The newest format that this release reads, and the one that it writes. docs/journal.md describes it. */
export const VERSION = 2;
const MAGIC = 'threadboard-journal ';

/** A header line is never longer than this many bytes. */
export const HEADER_LIMIT = 64 * 1024;
export const PAYLOAD_LIMIT = 2 ** 31 - 1;

/** Whose results a journal holds. */
export interface Header {
  /** An absolute path, or a name that is no path. */
  readonly worker: string;
  /** The export. */
  readonly name: string;
  /** The worker's path from the journal's folder, which still holds after the two have moved together. */
  readonly relative?: string;
}

export function writeHeader(header: Header): Buffer {
  return Buffer.from(`${MAGIC}${VERSION} ${JSON.stringify(header)}\n`);
}

/**
 * Reads the header from the first bytes of a file. Returns `undefined` if the file ends within it,
 * and throws the reason if it is no header that this release can use.
 */
export function readHeader(bytes: Buffer): { header: Header; version: number; length: number } | undefined {
  const end = bytes.indexOf('\n');
  const line = bytes.toString('utf8', 0, end === -1 ? undefined : end);
  const version = line.startsWith(MAGIC) ? Number.parseInt(line.slice(MAGIC.length), 10) : Number.NaN;
  if (version > VERSION) {
    throw new Error(
      `it has format version ${version}, and this release of threadboard reads up to ${VERSION}`,
    );
  }
  const opening = `${MAGIC}${version === 1 ? 1 : VERSION} {"worker":`;
  const isJournal = line.startsWith(opening);
  // Every record holds a zero byte and no header does, which tells a torn header from a damaged line end.
  const torn = end === -1 && bytes.length < HEADER_LIMIT && !bytes.includes(0);
  if (torn && (isJournal || opening.startsWith(line))) return undefined;
  if (!line.startsWith(MAGIC)) throw new Error('it is not a threadboard journal');
  try {
    if (isJournal && end !== -1)
      return { header: JSON.parse(line.slice(line.indexOf('{'))), version, length: end + 1 };
  } catch {
    // The reason follows.
  }
  throw new Error('its header is damaged');
}

/** In each version a frame starts with its payload's length, and ends with the payload's checksum and its own. */
export const frameBytes = (version: number): number => (version === 1 ? 20 : 12);

export function writeRecord(entries: readonly Buffer[]): Buffer {
  const start = frameBytes(VERSION);
  const record = Buffer.concat([Buffer.allocUnsafe(start), ...entries]);
  record.writeUInt32LE(record.length - start, 0);
  record.writeUInt32LE(crc32(record.subarray(start)), 4);
  record.writeUInt32LE(crc32(record.subarray(0, 8)), 8);
  return record;
}

/** The payload's length. A frame has a checksum of its own, so that a damaged length is not taken for a torn end. */
export function readFrame(frame: Buffer): number | undefined {
  return crc32(frame.subarray(0, -4)) === frame.readUInt32LE(frame.length - 4)
    ? frame.readUInt32LE(0)
    : undefined;
}

export function matchesFrame(payload: Buffer, frame: Buffer): boolean {
  return crc32(payload) === frame.readUInt32LE(frame.length - 8);
}
