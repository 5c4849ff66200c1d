import { isAscii, isUtf8 } from 'node:buffer';
import { TextDecoder } from 'node:util';
import { lazy } from '../base/lazy.js';

const iconv = lazy<typeof import('iconv-lite')>('iconv-lite');

const BYTE_ORDER_MARKS = [
  ['fffe0000', 'utf-32'],
  ['0000feff', 'utf-32'],
  ['efbbbf', 'utf-8'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** Files that are mistaken for text, by their first bytes in hex. */
const BINARY_FILES: readonly [signature: RegExp, description: string][] = [
  [/^504b0304/, 'an .xlsx or .ods workbook, or another ZIP archive; save the sheet as CSV, or unpack it'],
  [/^d0cf11e0a1b11ae1/, 'an .xls workbook, or another Office document; save the sheet as CSV'],
  [/^5041523115/, 'a Parquet file; export it as CSV or JSON Lines'],
  [/^28b52ffd/, 'compressed with zstd; unpack it first, as only gzip is read directly'],
  [/^fd377a585a00/, 'compressed with xz; unpack it first, as only gzip is read directly'],
  [/^425a683.314159265359/, 'compressed with bzip2; unpack it first, as only gzip is read directly'],
];

/** The standard name of an encoding, or `undefined` if there is no such encoding. */
export function standardEncodingName(label: string): string | undefined {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    return undefined;
  }
}

/** Throws if the input that starts with `head` is a well-known kind of binary file. */
export function refuseBinaryFile(head: Buffer): void {
  const start = head.toString('hex', 0, 10);
  const description = BINARY_FILES.find(([signature]) => signature.test(start))?.[1];
  if (description) throw new Error(`it is ${description}`);
}

/** The encoding of the text that starts with `head`. A byte-order mark overrides the `given` encoding. */
export function detectEncoding(head: Buffer, given?: string): string {
  const start = head.toString('hex', 0, 4);
  const known = BYTE_ORDER_MARKS.find(([mark]) => start.startsWith(mark))?.[1] ?? given;
  if (known) return known;

  // UTF-16 without a mark has a zero byte beside each line feed, and beside each Latin letter.
  const bytes = head.subarray(0, 2048);
  const countLineFeeds = (values: Uint8Array): number => values.filter((byte) => byte === 0x0a).length;
  const [little, big] = [0, 1].map((lowByte) =>
    bytes.filter((byte, at) => at % 2 === lowByte && byte > 0 && bytes[at ^ 1] === 0),
  );
  if (countLineFeeds(little) * 2 > countLineFeeds(bytes)) return 'utf-16le';
  if (countLineFeeds(big) * 2 > countLineFeeds(bytes)) return 'utf-16be';
  if (little.length * 4 > bytes.length) return 'utf-16le';
  return big.length * 4 > bytes.length ? 'utf-16be' : 'utf-8';
}

/** Decodes whole lines, and keeps byte-order marks. Returns `undefined` if the bytes are not valid. */
export function decode(bytes: Buffer, encoding: string): string | undefined {
  if (encoding === 'utf-8') {
    if (isAscii(bytes)) return bytes.toString('latin1');
    return isUtf8(bytes) ? bytes.toString() : undefined;
  }
  if (encoding === 'euc-kr' || encoding === 'big5') return decodeDoubleByte(bytes, encoding);
  // The standard makes these two the same, but Node 20 reads some signs of gbk as private characters.
  return decodeWithNode(bytes, encoding === 'gbk' ? 'gb18030' : encoding);
}

/** Node misreads the characters that Windows adds to Korean, and those that Hong Kong adds to Big5. */
function decodeDoubleByte(bytes: Buffer, encoding: string): string | undefined {
  const text = iconv().decode(bytes, encoding);
  if (!text.includes('\ufffd')) return text;
  // Only Node reads the codes that are left for users to define, such as rare characters in names.
  const characters = Array.from(bytes.toString('latin1').matchAll(/[\x81-\xfe].|./gs), ([code]) => {
    const character = iconv().decode(Buffer.from(code, 'latin1'), encoding);
    if (!character.includes('\ufffd')) return character;
    return decodeWithNode(Buffer.from(code, 'latin1'), encoding)?.match(/^\p{Co}$/u)?.[0];
  });
  return characters.includes(undefined) ? undefined : characters.join('');
}

function decodeWithNode(bytes: Buffer, encoding: string): string | undefined {
  try {
    const decoder = new TextDecoder(encoding, { fatal: true, ignoreBOM: true });
    // Unless it streams, Node 20 reads windows-1252 as Latin-1, which has no euro sign and no curly quotes.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    return undefined;
  }
}

/**
 * Decodes a file name that may not be UTF-8. Each invalid byte becomes the lone surrogate U+DC00 + byte, which valid
 * text never contains, so the name can be recognized later and its bytes are not lost.
 */
export function decodeFileName(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString();
  let name = '';
  for (let at = 0; at < bytes.length; ) {
    const start = at;
    const length = [1, 2, 3, 4].find((count) => isUtf8(bytes.subarray(start, start + count)));
    name += length ? bytes.toString('utf8', at, at + length) : String.fromCharCode(0xdc00 + bytes[at]);
    at += length ?? 1;
  }
  return name;
}

const INVALID_BYTE = /[\udc80-\udcff]/gu;

/** Whether a name from `decodeFileName` was not UTF-8. */
export const hasInvalidBytes = (name: string): boolean => name.search(INVALID_BYTE) !== -1;

/** A name from `decodeFileName` for a message, with each invalid byte written like `\xe9`. */
export const showInvalidBytes = (name: string): string =>
  name.replace(INVALID_BYTE, (byte) => `\\x${(byte.charCodeAt(0) - 0xdc00).toString(16)}`);

/** The bytes of a name from `decodeFileName`, or the name itself if it is valid. File system calls take either. */
export function encodeFileName(name: string): string | Buffer {
  if (!hasInvalidBytes(name)) return name;
  const toBytes = (character: string): Buffer =>
    hasInvalidBytes(character) ? Buffer.of(character.charCodeAt(0) - 0xdc00) : Buffer.from(character);
  return Buffer.concat(Array.from(name, toBytes));
}
