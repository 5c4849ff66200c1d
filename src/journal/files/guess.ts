const LONGEST_PATH = 4096;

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
