import { crc32 } from 'node:zlib';

/** The newest format that this release reads, and the one that it writes. docs/journal-format.md describes it. */
export const VERSION = 2;
const MAGIC = 'threadboard-journal ';

/** A header line is never longer than this many bytes. */
export const HEADER_LIMIT = 64 * 1024;
export const PAYLOAD_LIMIT = 2 ** 31 - 1;

/** Names the worker whose results a journal holds. */
export interface JournalHeader {
  /** An absolute path, an `id`, or a built-in name such as `mapAsync`. */
  readonly worker: string;
  /** The name of the export. */
  readonly name: string;
  /** The worker's path from the journal's folder, which stays valid when both move together. */
  readonly relative?: string;
}

export function writeHeader(header: JournalHeader): Buffer {
  return Buffer.from(`${MAGIC}${VERSION} ${JSON.stringify(header)}\n`);
}

/**
 * Reads the header from the first bytes of a file. Returns `undefined` if the file ends within it,
 * and throws if the bytes are not a header that this release can use.
 */
export function readHeader(
  bytes: Buffer,
): { header: JournalHeader; version: number; length: number } | undefined {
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
    // Invalid JSON is reported as damage, below.
  }
  throw new Error('its header is damaged');
}

/** A frame precedes each payload. It starts with the payload's length, and ends with the payload's checksum and its own. */
export const frameBytes = (version: number): number => (version === 1 ? 20 : 12);

/** Fills in the frame at the start of `record`, whose other bytes are the payload. */
export function writeFrame(record: Buffer): void {
  const payload = record.subarray(frameBytes(VERSION));
  record.writeUInt32LE(payload.length, 0);
  record.writeUInt32LE(crc32(payload), 4);
  record.writeUInt32LE(crc32(record.subarray(0, 8)), 8);
}

/** Returns the payload's length, or `undefined` if the frame's own checksum is wrong. */
export function readFrame(frame: Buffer): number | undefined {
  return crc32(frame.subarray(0, -4)) === frame.readUInt32LE(frame.length - 4)
    ? frame.readUInt32LE(0)
    : undefined;
}

export function matchesFrame(payload: Buffer, frame: Buffer): boolean {
  return crc32(payload) === frame.readUInt32LE(frame.length - 8);
}
