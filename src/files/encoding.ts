import { TextDecoder } from 'node:util';

const MARKS = [
  ['fffe0000', 'utf-32'],
  ['0000feff', 'utf-32'],
  ['efbbbf', 'utf-8'],
  ['fffe', 'utf-16le'],
  ['feff', 'utf-16be'],
];

/** The standard name of an encoding. Throws if there is none of that name. */
export function encodingNamed(label: string): string {
  try {
    return new TextDecoder(label).encoding;
  } catch {
    const examples = 'utf-8, windows-1252 or shift_jis';
    throw new Error(`Expected \`--encoding\` to be an encoding such as ${examples}, got '${label}'`);
  }
}

/** The encoding of a text that starts with `head`. A byte-order mark overrides the one that was `given`. */
export function detectEncoding(head: Buffer, given?: string): string {
  const start = head.toString('hex', 0, 4);
  const known = MARKS.find(([mark]) => start.startsWith(mark))?.[1] ?? given;
  if (known) return known;

  // Unmarked UTF-16 shows by the zero byte beside each line feed, or failing those beside each Latin letter.
  const bytes = head.subarray(0, 2048);
  const feeds = (values: Iterable<number>): number => [...values].filter((byte) => byte === 0x0a).length;
  const [little, big] = [0, 1].map((low) =>
    bytes.filter((byte, at) => at % 2 === low && byte > 0 && bytes[at ^ 1] === 0),
  );
  if (feeds(little) * 2 > feeds(bytes)) return 'utf-16le';
  if (feeds(big) * 2 > feeds(bytes)) return 'utf-16be';
  if (little.length * 4 > bytes.length) return 'utf-16le';
  return big.length * 4 > bytes.length ? 'utf-16be' : 'utf-8';
}

/** A function that decodes one line, without its byte-order mark, or throws. */
export function lineDecoder(encoding: string): (bytes: Uint8Array) => string {
  const decoder = new TextDecoder(encoding, { fatal: true });
  if (encoding === 'utf-8') return (bytes) => decoder.decode(bytes);
  // Unless it streams, Node 20 reads windows-1252 as Latin-1, which has no euro sign and no curly quotes.
  return (bytes) => decoder.decode(bytes, { stream: true }) + decoder.decode();
}
