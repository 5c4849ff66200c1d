const LONGEST_PATH = 4096;
const SLASH = 0x2f;

/** The command line's `files` option: any string in an item may name a file. Folders are ignored. */
export function anyNamedFile(item: unknown): string[] {
  return collectStrings(item, []);
}

function collectStrings(value: unknown, strings: string[]): string[] {
  if (typeof value === 'string') {
    if (value !== '' && value.length <= LONGEST_PATH) strings.push(value);
  } else if (typeof value === 'object' && value !== null && !ArrayBuffer.isView(value)) {
    for (const part of Object.values(value)) collectStrings(part, strings);
  }
  return strings;
}

/** A hash of the first segment of a path. It ignores case and Unicode normalization, as some file systems do. */
export function hashFirstSegment(path: string, isFolded = false): number {
  let hash = 0;
  for (let at = 0; at < path.length; at++) {
    const code = path.charCodeAt(at);
    if (code === SLASH) break;
    if (code > 0x7f && !isFolded) return hashFirstSegment(path.normalize().toLowerCase(), true);
    hash = (Math.imul(hash, 31) + (code | 0x20)) | 0;
  }
  return hash;
}
