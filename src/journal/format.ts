import { lazy } from '../base/lazy.js';

const zlib = lazy<typeof import('node:zlib')>('node:zlib');
const crc32 = (bytes: Buffer): number => zlib().crc32(bytes);

/** The newest format that this release reads, and the one that it writes. docs/journal.md describes it. */
const VERSION = 1;
const MAGIC = 'threadboard-journal ';

/** A header line is never longer than this many bytes. */
export const HEADER_LIMIT = 64 * 1024;
export const FRAME_BYTES = 20;
export const PAYLOAD_LIMIT = 2 ** 31 - 1;

/** Whose results a journal holds. */
export interface Identity {
  /** An absolute path, or a name that is no path. */
  readonly worker: string;
  /** The export. */
  readonly name: string;
}

export interface Header extends Identity {
  /** The worker's path from the journal's folder, which still holds after the two have moved together. */
  readonly relative?: string;
}

/** What stands before each record's payload. */
export interface Frame {
  readonly length: number;
  readonly start: number;
  readonly count: number;
  readonly checksum: number;
}

export function writeHeader(header: Header): Buffer {
  return Buffer.from(`${MAGIC}${VERSION} ${JSON.stringify(header)}\n`);
}

/**
 * Reads the header from the first bytes of a file. Returns `undefined` if the file ends within it,
 * and throws the reason if it is no header that this release can use.
 */
export function readHeader(bytes: Buffer): { header: Header; length: number } | undefined {
  const end = bytes.indexOf('\n');
  const line = bytes.toString('utf8', 0, end === -1 ? undefined : end);
  const version = line.startsWith(MAGIC) ? Number.parseInt(line.slice(MAGIC.length), 10) : Number.NaN;
  if (version > VERSION) {
    throw new Error(
      `it has format version ${version}, and this release of threadboard reads up to ${VERSION}`,
    );
  }
  const opening = `${MAGIC}${VERSION} {"worker":`;
  const isJournal = line.startsWith(opening);
  // Every record holds a zero byte and no header does, which tells a torn header from a damaged line end.
  const torn = end === -1 && bytes.length < HEADER_LIMIT && !bytes.includes(0);
  if (torn && (isJournal || opening.startsWith(line))) return undefined;
  if (!line.startsWith(MAGIC)) throw new Error('it is not a threadboard journal');
  try {
    if (isJournal && end !== -1)
      return { header: JSON.parse(line.slice(line.indexOf('{'))), length: end + 1 };
  } catch {
    // The reason follows.
  }
  throw new Error('its header is damaged');
}

export function writeRecord(start: number, count: number, payload: Buffer): Buffer {
  const frame = Buffer.alloc(FRAME_BYTES);
  frame.writeUInt32LE(payload.length, 0);
  frame.writeUInt32LE(start, 4);
  frame.writeUInt32LE(count, 8);
  frame.writeUInt32LE(crc32(payload), 12);
  frame.writeUInt32LE(crc32(frame.subarray(0, 16)), 16);
  return Buffer.concat([frame, payload]);
}

/** A frame has a checksum of its own, so that a damaged length is not taken for a record cut short. */
export function readFrame(bytes: Buffer): Frame | undefined {
  if (crc32(bytes.subarray(0, 16)) !== bytes.readUInt32LE(16)) return undefined;
  const [length, start, count, checksum] = [0, 4, 8, 12].map((offset) => bytes.readUInt32LE(offset));
  return { length, start, count, checksum };
}

export function matchesFrame(payload: Buffer, frame: Frame): boolean {
  return crc32(payload) === frame.checksum;
}
