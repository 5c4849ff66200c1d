import { reasonOf } from '../display/text/describe.js';

/** A problem on one line of the input. The message is the reason alone, without the file or the line. */
export class LineError extends Error {
  /** Counts from 1. */
  readonly line: number;

  constructor(line: number, reason: string) {
    super(reason);
    this.line = line;
  }
}

/** The error of a line that ends its input. A bad first line points to the wrong format, so it gets no such advice. */
export function badLineError(line: number, reason: string): LineError {
  return new LineError(
    line,
    line > 1 ? `${reason}; to let the other lines run, add --on-bad-line fail` : reason,
  );
}

/** A problem with the text of one record. It has no line number, because a worker sees only the text. */
export class RecordError extends Error {
  /** Whether only this item fails. Otherwise the input ends here. */
  readonly failsAlone: boolean;

  constructor(reason: string, failsAlone = false) {
    super(reason);
    this.failsAlone = failsAlone;
  }
}

/** How messages refer to an input and to its settings. */
export interface InputLabel {
  /** The path as the user gave it, or "standard input". */
  readonly name: string;
  /** Whether NULs end the items, so that messages count entries instead of lines. */
  readonly nulSeparated?: boolean | undefined;
  /** Whether the user has command-line flags. Otherwise advice names the options of `readItems`. */
  readonly hasFlags?: boolean | undefined;
}

/** Advice is written with flags, such as `--skip 2`. A caller of the library needs `skip: 2` instead. */
export function adaptAdvice(label: InputLabel, advice: string): string {
  if (label.hasFlags) return advice;
  return advice
    .replace(/if NULs end .* add -0; /, '')
    .replace('--on-bad-line fail', "`onBadLine: 'fail'`")
    .replace('--no-header', '`header: false`')
    .replace('--quote none', '`quote: false`')
    .replace("--escape '\\'", "`escape: '\\\\'`")
    .replace(/--delimiter ('.+')/, '`delimiter: $1`')
    .replace(/--skip (\d+)/g, '`skip: $1`')
    .replace(/--(encoding|format) ([\w-]+)/g, "`$1: '$2'`")
    .replace(/--(delimiter|encoding|escape|skip)\b/g, 'the `$1` option');
}

/** The error that the user sees. It names the input, and the line if `cause` has one. */
export function inputError(label: InputLabel, cause: unknown): Error {
  if (cause instanceof LineError) {
    const place = `${label.nulSeparated ? 'entry' : 'line'} ${cause.line}`;
    return new Error(`Cannot read ${label.name}, ${place}: ${adaptAdvice(label, cause.message)}`, { cause });
  }
  const isMissing = (cause as NodeJS.ErrnoException | undefined)?.code === 'ENOENT';
  const reason = isMissing ? 'there is no such file' : reasonOf(cause);
  return new Error(`Cannot read ${label.name}: ${reason}`, { cause });
}

export const mebibytes = (bytes: number): string => `${bytes / 2 ** 20} MiB`;
