/** The `kind` of a `FilePart`. A part is plain data, so a field has to mark it. */
export const PART_KIND = 'threadboard/file-part';

/** The length in bytes of an item from `splitFile`, or `undefined` for any other item. */
export function partBytes(item: unknown): number | undefined {
  const part = item as { kind?: unknown; start: number; end: number } | null | undefined;
  return part?.kind === PART_KIND ? part.end - part.start : undefined;
}
