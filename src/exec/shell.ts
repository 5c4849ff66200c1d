import { encodeFileName } from '../files/encoding.js';
import { MARKER, type Position, scanScript } from './script-scanner.js';

/** What is run for one item. */
export interface CommandLine {
  /** The program, and its arguments. */
  readonly words: readonly string[];
  /** The environment variables that a script refers to. */
  readonly variables?: Readonly<Record<string, string>>;
  /** On Windows: whether the words are passed on without quoting, as cmd.exe needs them. */
  readonly isVerbatim?: boolean;
}

/**
 * A value never becomes part of a script. It goes in an environment variable, and the script refers to that, so
 * the shell never parses it. What is left to get right is the quoting of the reference.
 */
export interface Shell {
  /** The position of each `MARKER` in a script. */
  scan(script: string): Position[];
  /** A reference to `variable` that gives one word at `position`. Throws if the value is not safe there. */
  refer(variable: string, value: string, position: Position, script: string): string;
  /** Whether a word after the script would be an argument of its last command. */
  takesArgument(script: string): boolean;
  commandFor(script: string, variables: Record<string, string>): CommandLine;
}

/** A run of bytes that are not UTF-8, as `decodeFileName` gives them. */
const RAW_BYTES = /([\udc80-\udcff]+)/u;

function quoteForSh(word: string): string {
  if (/^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word) && !/^\w+=/.test(word)) return word;
  const octal = (run: string): string[] =>
    [...Buffer.from(encodeFileName(run))].map((byte) => `\\${byte.toString(8)}`);
  const quoted = (text: string, at: number): string =>
    at % 2 ? `"$(printf '${octal(text).join('')}')"` : `'${text.replaceAll("'", `'\\''`)}'`;
  return word.split(RAW_BYTES).map(quoted).join('');
}

/** The command as a line of `sh`, with `keyword` before its program. */
export function toShLine({ words, variables = {} }: CommandLine, ...keyword: string[]): string {
  const assignments = Object.entries(variables).map(([name, value]) => `${name}=${quoteForSh(value)}`);
  return [...assignments, ...keyword, ...words.map(quoteForSh)].join(' ');
}

/** `sh`, or another shell with its syntax, such as bash. */
export const posixShell = (path = '/bin/sh'): Shell => ({
  scan: scanScript,
  refer(variable, value, { quoting, isArithmetic }) {
    if (isArithmetic && !/^-?\d+$/.test(value)) {
      throw new Error(`a placeholder in arithmetic takes only integers, not ${JSON.stringify(value)}`);
    }
    if (quoting === 'single') return `'"$${variable}"'`;
    return quoting === 'double' ? `\${${variable}}` : `"$${variable}"`;
  },
  takesArgument(script) {
    const { quoting, refusal } = scanScript(`${script} ${MARKER}`).at(-1) as Position;
    return quoting === 'none' && !refusal && !/(?<!\\)[;&|\\]$/.test(script);
  },
  commandFor: (script, variables) => ({ words: [path, '-c', script], variables }),
});

/** Quotes a word as Windows programs read it, and then keeps cmd.exe from acting on any of it. */
function quoteForCmd(word: string): string {
  if (/^[\w@+:./\\-]+$/.test(word)) return word;
  const quoted = `"${word.replace(/(\\*)("|$)/g, (_, slashes, quote) => slashes + slashes + (quote && '\\"'))}"`;
  return /["%]/.test(word) ? quoted.replace(/[()%!^"<>&|]/g, '^$&') : quoted;
}

/** The command as it can be pasted into cmd.exe. */
export function toCmdLines({ words, variables = {}, isVerbatim }: CommandLine): string {
  const settings = Object.entries(variables).map(([name, value]) => `set "${name}=${value}"\n`);
  // cmd.exe expands a line's variables before it runs any of the line, so each setting needs its own line.
  return settings.join('') + (isVerbatim ? words.at(-1)?.slice(1, -1) : words.map(quoteForCmd).join(' '));
}

const CMD_WORD = /(?:"[^"]*"?|\^[^\0]|[^\s"&|<>()])+/g;
const CMD_REFERENCE = /%(TB\d+)%/g;

/** A Windows program reads `\"` as a plain quote, so the backslashes before a value's quotes need care. */
function protectQuotes(script: string, variables: Record<string, string>): string {
  const expand = (text: string): string => text.replace(CMD_REFERENCE, (_, name) => variables[name] ?? '');
  return script
    .replace(/(\\+)"(?=%TB\d+%")/g, '"$1')
    .replace(/(?:\\*%TB\d+%)+(?=\\*")/g, (run) => run + (/\\*$/.exec(expand(run)) as string[])[0]);
}

export const cmdShell: Shell = {
  scan: (script) =>
    [...script.matchAll(CMD_WORD)].flatMap(({ 0: text, index }) => {
      const isRedirected = /[<>]\s*$/.test(script.slice(0, index));
      const word = isRedirected ? undefined : { start: index, end: index + text.length };
      return [...text.matchAll(/\0/g)].map((marker): Position => {
        const isQuoted = text
          .slice(0, marker.index)
          .replace(/"[^"]*"|\^./g, '')
          .includes('"');
        return { quoting: isQuoted ? 'double' : 'none', word };
      });
    }),
  refer(variable, value, { quoting }, script) {
    // cmd.exe does parse what a variable expands to, and parses each side of a pipe a second time. Within
    // quotes, only these characters mean anything to it.
    const [unsafe] = (script.includes('|') ? /["\r\n%]/ : /["\r\n]/).exec(value) ?? [];
    if (unsafe) throw new Error(`cmd.exe cannot take ${JSON.stringify(unsafe)} as text; leave out --shell`);
    return quoting === 'double' ? `%${variable}%` : `"%${variable}%"`;
  },
  takesArgument: (script) => !/(?<!\^)[&|]$/.test(script),
  commandFor(script, variables) {
    // An empty variable counts as unset, and cmd.exe would leave its name in the script.
    const line = protectQuotes(script, variables).replace(CMD_REFERENCE, (reference, name) =>
      variables[name] === '' ? '' : reference,
    );
    const words = [process.env.ComSpec ?? 'cmd.exe', '/d', '/v:off', '/s', '/c', `"${line}"`];
    return { words, variables, isVerbatim: true };
  },
};

/** The command as it can be pasted into this system's shell. */
export const showCommand = (command: CommandLine): string =>
  process.platform === 'win32' ? toCmdLines(command) : toShLine(command);
