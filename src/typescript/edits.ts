import { decode, encode } from '@jridgewell/sourcemap-codec';

/** Replaces the code from `start` up to `end`. The text must have as many lines as the code that it replaces. */
export interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

const byPosition = (edits: Edit[]): Edit[] => edits.toSorted((a, b) => a.start - b.start);

export function applyEdits(code: string, edits: Edit[]): string {
  let result = '';
  let position = 0;
  for (const { start, end, text } of byPosition(edits)) {
    result += code.slice(position, start) + text;
    position = end;
  }
  return result + code.slice(position);
}

/** Moves the columns of a source map of `code` to where they are after edits within single lines. */
export function shiftMappings(mappings: string, code: string, edits: Edit[]): string {
  if (edits.length === 0) return mappings;
  const lines = decode(mappings);
  const pending = byPosition(edits);
  let lineStart = 0;
  let next = 0;
  for (const [line, { length }] of code.split('\n').entries()) {
    let shift = 0;
    while (pending[next]?.start < lineStart) next++;
    for (const segment of lines[line] ?? []) {
      for (; pending[next]?.end <= lineStart + segment[0]; next++) {
        const { start, end, text } = pending[next];
        shift += text.length - (end - start);
      }
      segment[0] += shift;
    }
    lineStart += length + 1;
  }
  return encode(lines);
}
