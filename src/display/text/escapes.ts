import { Buffer } from 'node:buffer';

const CONTROL_SEQUENCE = /(?:\x1b\[|\x9b)[0-?]*[ -/]*[@-~]?/;
// Titles, links, clipboard writes and the like. Without its terminator, the payload is plain text.
const CONTROL_STRING = /(?:\x1b[\]PX^_]|[\x90\x98\x9d-\x9f])[^\x07\x1b\x90-\x9f]*(?:\x07|\x1b\\|\x9c)/;
const SHORT_ESCAPE = /\x1b[ -/]*[0-~]?/;
const ESCAPE = new RegExp(`${CONTROL_SEQUENCE.source}|${CONTROL_STRING.source}|${SHORT_ESCAPE.source}`, 'g');

// Control characters other than tab and LF, and the marks that reverse the text after them.
const UNPRINTABLE = /[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]/;
const UNSAFE = new RegExp(`${ESCAPE.source}|${UNPRINTABLE.source}`, 'g');
const UNESCAPED_IN_JSON = /[\x7f-\x9f\u2028\u2029]/;
const COLOR = /^\x1b\[[\d;:]*m$/;

export const RESET = '\x1b[0m';

/** Removes colours, cursor moves, titles and links (keeping their text) from `text`. */
export function stripAnsi(text: string): string {
  return text.replace(ESCAPE, '');
}

/** Leaves only what is safe to print: text, tabs, line feeds and colours. */
export function sanitize(text: string): string {
  return text
    .replace(/\r\n?|[\u2028\u2029]/g, '\n')
    .replace(UNSAFE, (sequence) => (COLOR.test(sequence) ? sequence : ''));
}

/** `text` as whole lines of a log: sanitized, with its colours reset, and with a line end. */
export function toSafeLine(text: string): string {
  const safe = sanitize(text).replace(/\n((?:\x1b\[[\d;:]*m)*)$/, '$1');
  return safe.includes('\x1b') ? `${safe}${RESET}\n` : `${safe}\n`;
}

/** Escapes the characters that JSON leaves as they are, but that a terminal or a line reader acts on. */
export function escapeControls(json: string): string {
  // Nearly all text has none. Native searches show that for ASCII several times as fast as the pattern does.
  const isAscii = Buffer.byteLength(json) === json.length;
  if (isAscii ? !json.includes('\x7f') : !UNESCAPED_IN_JSON.test(json)) return json;
  return json.replace(
    new RegExp(UNESCAPED_IN_JSON, 'g'),
    (control) => `\\u${control.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

/** Applies a chalk style to all of `text`, including the parts after a reset sequence. */
export function tint(text: string, style: (text: string) => string): string {
  if (!text.includes(RESET)) return style(text);
  return text
    .split(RESET)
    .map((part) => style(part))
    .join(RESET);
}
