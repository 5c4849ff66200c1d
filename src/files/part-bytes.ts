// What the scheduler and the journal need to know about the items of `splitFile`, without loading the readers.
import { statSync } from 'node:fs';

/** The `kind` of a `FilePart`. A part is plain data, so a field has to mark it. */
export const PART_KIND = 'threadboard/file-part';

/** A file as it was at one moment. */
export interface FileVersion {
  /** The absolute path of the file. */
  readonly path: string;
  /** The file's size in bytes when it was split. */
  readonly fileSize: number;
  /** The file's modification time when it was split. */
  readonly modifiedMs: number;
}

/** A range of whole records in a file. It is plain data, so it can be an item on any engine and in a journal. */
export interface FilePart extends FileVersion {
  /** Marks the object as a part. */
  readonly kind: typeof PART_KIND;
  /** The offset of the part's first byte. */
  readonly start: number;
  /** The offset just past the part's last byte. */
  readonly end: number;
}

export const isFilePart = (item: unknown): item is FilePart =>
  (item as Partial<FilePart> | null | undefined)?.kind === PART_KIND;

/** The length in bytes of an item from `splitFile`, or `undefined` for any other item. */
export const partBytes = (item: unknown): number | undefined =>
  isFilePart(item) ? item.end - item.start : undefined;

export const isSameVersion = (file: FileVersion, stats: { size: number; mtimeMs: number }): boolean =>
  stats.size === file.fileSize && stats.mtimeMs === file.modifiedMs;

/** Whether `item` is a part of a file that has changed or gone since it was split. Its old result must not be reused. */
export function isStalePart(item: unknown): boolean {
  try {
    return isFilePart(item) && !isSameVersion(item, statSync(item.path));
  } catch {
    return true;
  }
}
