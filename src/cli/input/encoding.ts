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

  // Unmarked UTF-16 shows by the zero byte in each Latin letter and line end.
  const units = Math.min(head.length >> 1, 1024);
  const zeros = [0, 0];
  for (let at = 0; at < units * 2; at++) if (head[at] === 0) zeros[at % 2]++;
  const [even, odd] = zeros;
  if (Math.abs(odd - even) * 2 <= units) return 'utf-8';
  return odd > even ? 'utf-16le' : 'utf-16be';
}

/** A function that decodes one line, without its byte-order mark, or throws. */
export function lineDecoder(encoding: string): (bytes: Uint8Array) => string {
  const decoder = new TextDecoder(encoding, { fatal: true });
  if (encoding === 'utf-8') return (bytes) => decoder.decode(bytes);
  // Unless it streams, Node 20 reads windows-1252 as Latin-1, which has no euro sign and no curly quotes.
  return (bytes) => decoder.decode(bytes, { stream: true }) + decoder.decode();
}
