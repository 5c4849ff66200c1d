import { fileURLToPath } from 'node:url';

const LONGEST_PATH = 4096;
/** Only the start of a name is hashed, so that a long text costs no more than a short one. */
const HASHED_LENGTH = 24;
const SLASH = 0x2f;

/** The `files` option of the command line and of a cache: any string in an item may name a file. Folders are ignored. */
export function anyNamedFile(item: unknown): string[] {
  const strings: string[] = [];
  const visited = new Set<object>();
  function visit(value: unknown): void {
    if (typeof value === 'string' && value !== '' && value.length <= LONGEST_PATH) strings.push(value);
    if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || visited.has(value))
      return;
    visited.add(value);
    if (value instanceof URL && value.protocol === 'file:') strings.push(fileURLToPath(value));
    for (const part of value instanceof Map || value instanceof Set ? value : Object.values(value))
      visit(part);
  }
  visit(item);
  return strings;
}

/** Returns false only if no string in a parsed record starts with one of `names`, which are from `hashFirstSegment`. */
export function mayNameFile(value: unknown, names: ReadonlySet<number>): boolean {
  if (typeof value === 'string') return value !== '' && names.has(hashFirstSegment(value));
  if (typeof value !== 'object' || value === null) return false;
  if (Array.isArray(value)) return value.some((part) => mayNameFile(part, names));
  for (const key in value) if (mayNameFile((value as Record<string, unknown>)[key], names)) return true;
  return false;
}

/** A hash of the first segment of a path. It ignores case and Unicode normalization, as some file systems do. */
export function hashFirstSegment(path: string, isFolded = false): number {
  let hash = 0;
  for (let at = 0; at < path.length; at++) {
    const code = path.charCodeAt(at);
    if (code === SLASH) break;
    if (code > 0x7f && !isFolded) return hashFirstSegment(path.normalize().toLowerCase(), true);
    // The character after the last hashed one has been looked at too, because it may be that one's accent.
    if (at === HASHED_LENGTH) break;
    hash = (Math.imul(hash, 31) + (code | 0x20)) | 0;
  }
  return hash;
}
