/**
 * A file name that is not UTF-8 arrives as a string in which each bad byte is a lone surrogate, U+DC00 plus the
 * byte. This matches one run of such bytes.
 */
export const RAW_BYTES = /([\udc80-\udcff]+)/u;

export const rawBytesOf = (run: string): number[] => [...run].map((half) => half.charCodeAt(0) - 0xdc00);

/** Encodes a string as UTF-8, with its raw bytes restored. */
export function toBytes(text: string): Buffer {
  if (!RAW_BYTES.test(text)) return Buffer.from(text);
  const parts = text.split(RAW_BYTES);
  return Buffer.concat(parts.map((part, at) => (at % 2 ? Buffer.from(rawBytesOf(part)) : Buffer.from(part))));
}
