/** Stands for a placeholder in a script that is scanned. No argument can contain it. */
export const MARKER = '\0';

/** Where in a script a placeholder stands. */
export interface Position {
  /** `escaped` is no placeholder at all: it follows `$` or a backslash, or is in a comment. */
  quoting: 'none' | 'single' | 'double' | 'escaped';
  /** Whether the shell evaluates the value as arithmetic, in which bash would also run commands. */
  isArithmetic?: boolean;
  /** The offsets of the word around it, if that word is in a list that may have more words. */
  word?: { readonly start: number; readonly end: number };
  /** Why no value can be kept as one word of text here. */
  refusal?: string;
}

type Quoting = 'none' | 'double';
type CaseStep = 'subject' | 'in' | 'pattern start' | 'pattern' | 'body';

/** What has been read of a list of commands. */
interface ListState {
  /** Whether a reserved word can come next. */
  atStart: boolean;
  /** The first word of the current command, not counting assignments and redirections. */
  program: string | undefined;
  afterRedirection: boolean;
  /** The `case` commands that are open, innermost last. */
  readonly cases: CaseStep[];
}

/** Reserved words that a command, or another reserved word, can follow. */
const BEFORE_COMMAND = new Set('! { } if then elif else fi while until do done time'.split(' '));
const COMPOUND_HEADS = new Set(['for', 'select', 'function', 'coproc']);
const ARITHMETIC_TEST = /^-(eq|ne|lt|le|gt|ge|v)$/;
const ASSIGNMENT = /^\w+(\[.*\])?\+?=/s;

const REFUSALS = {
  hereDocument: 'a placeholder cannot follow a here-document',
  dollarQuotes: "a placeholder cannot be inside $'...'",
  splitResult: 'the shell would split the result of this expansion, as it is not in double quotes',
  variableName: 'a placeholder cannot be part of the name of a variable',
  unknown: 'shells disagree on how the script is quoted at a placeholder',
};

/** Thrown when nothing is known about the rest of the script. */
class ScanStopped extends Error {}

/** The position of each marker in a script for a POSIX shell or bash, in order. */
export function scanScript(script: string): Position[] {
  const scanner = new ScriptScanner(script);
  try {
    scanner.readList();
    return scanner.positions;
  } catch (error) {
    if (!(error instanceof ScanStopped)) throw error;
    const markers = script.split(MARKER).slice(1);
    return markers.map((_, at) => scanner.positions[at] ?? { quoting: 'none', refusal: error.message });
  }
}

/**
 * Follows as much of the shell's grammar as decides quoting. That includes `case`, whose patterns end in a
 * parenthesis that does not close `$(`. The shell itself reports syntax errors.
 */
class ScriptScanner {
  readonly positions: Position[] = [];
  readonly #text: string;
  #at = 0;
  #hasHereDocument = false;
  /** Inside `[[ ... ]]`: the last word, and the positions in it. */
  #test: { text: string; positions: Position[] } | undefined;

  constructor(text: string) {
    this.#text = text;
  }

  /** Reads commands up to the end of the script or, if `isNested`, up to their closing parenthesis. */
  readList(isNested = false): void {
    const state: ListState = { atStart: true, program: undefined, afterRedirection: false, cases: [] };
    const { cases } = state;
    const startCommand = (): void => void Object.assign(state, { atStart: true, program: undefined });
    while (this.#at < this.#text.length) {
      const step = cases.at(-1);
      if (this.#take(/(?:[ \t]|\\\n)+/y)) continue;
      if (this.#peek() === '#') this.#addAll(this.#take(/[^\n]*/y), { quoting: 'escaped' });
      else if (this.#take(/;;&?|;&/y)) cases.splice(-1, 1, 'pattern start');
      else if (this.#take(/<<(?!<)/y)) {
        this.#hasHereDocument = state.afterRedirection = true;
      } else if (this.#take(/<<<|[<>](?!\()[>&|]?/y)) state.afterRedirection = true;
      else if (this.#take(/[;&|]/y)) startCommand();
      else if (this.#take(/\n/y)) {
        if (this.#hasHereDocument) throw new ScanStopped(REFUSALS.hereDocument);
        startCommand();
      } else if (step === 'pattern start' && this.#take(/\(/y)) cases.splice(-1, 1, 'pattern');
      else if (this.#take(/\(/y)) {
        if (!this.#tryArithmetic()) this.readList(true);
        startCommand();
      } else if (this.#take(/\)/y)) {
        if (step !== 'pattern' && isNested) return;
        if (step !== 'pattern') throw new ScanStopped(REFUSALS.unknown);
        cases.splice(-1, 1, 'body');
        startCommand();
      } else this.#readWord(state);
    }
  }

  #readWord(state: ListState): void {
    const start = this.#at;
    const positions: Position[] = [];
    while (this.#at < this.#text.length) {
      // An array, an extended glob and a process substitution have parentheses inside a word.
      if (this.#take(/[=@!?*+<>]\(/y)) this.#readSubstitution();
      else if (/[ \t\n;&|<>()]/.test(this.#peek())) break;
      else this.#readPart('none', positions);
    }
    const text = this.#text.slice(start, this.#at).replaceAll('\\\n', '');

    const subscript = state.program === undefined ? /^\w*\[(.*)\]\+?=/s.exec(text)?.[1] : undefined;
    if (subscript) markArithmetic(positions.slice(0, subscript.split(MARKER).length - 1));
    if (this.#test) this.#followTest(text, positions);
    else if (this.#followCommand(state, text)) {
      for (const position of positions) position.word = { start, end: this.#at };
    }
  }

  /** Notes a word's place in the grammar, and returns whether it is a program or an argument. */
  #followCommand(state: ListState, word: string): boolean {
    const { atStart, afterRedirection, program, cases } = state;
    const step = cases.at(-1) ?? 'body';
    state.atStart = state.afterRedirection = false;
    if (afterRedirection) return false;

    if (word === 'esac' && (step === 'pattern start' || (step === 'body' && atStart))) {
      cases.pop();
      state.atStart = true;
    } else if (step !== 'body') {
      cases.splice(-1, 1, step === 'subject' ? 'in' : step === 'in' ? 'pattern start' : 'pattern');
    } else if (atStart && word === 'case') cases.push('subject');
    else if (atStart && word === '[[') this.#test = { text: word, positions: [] };
    else if (
      atStart ? BEFORE_COMMAND.has(word) : COMPOUND_HEADS.has(program ?? '') && /^(do|\{)$/.test(word)
    ) {
      Object.assign(state, { atStart: true, program: undefined });
    } else if (program !== undefined || !ASSIGNMENT.test(word)) {
      state.program ??= word;
      return true;
    }
    return false;
  }

  /** bash evaluates both sides of `[[ a -eq b ]]` as arithmetic. */
  #followTest(text: string, positions: Position[]): void {
    if (ARITHMETIC_TEST.test(text)) markArithmetic(this.#test?.positions ?? []);
    if (ARITHMETIC_TEST.test(this.#test?.text ?? '')) markArithmetic(positions);
    this.#test = text === ']]' ? undefined : { text, positions };
  }

  /** Reads one character, or one construct that starts with it. Adds the markers of this word to `own`. */
  #readPart(quoting: Quoting, own: Position[]): void {
    if (this.#take(/\$+\0|\\\$?\0/y)) this.positions.push({ quoting: 'escaped' });
    else if (this.#take(/\0/y)) own.push(...this.#addAll(MARKER, { quoting }));
    else if (this.#take(/\$\\\n/y)) throw new ScanStopped(REFUSALS.unknown);
    else if (this.#take(/\$\(/y)) {
      if (!this.#tryArithmetic()) this.#readSubstitution();
    } else if (this.#take(/\$\[/y)) this.#readArithmetic('[', ']');
    else if (this.#take(/\$\{/y)) this.#readParameter(quoting, own);
    else if (this.#take(/`/y)) this.#readBackticks(quoting);
    else if (this.#take(/"/y)) {
      while (this.#isOpen('"')) this.#readPart('double', own);
    } else if (quoting === 'none' && this.#take(/\$'/y)) {
      const content = this.#take(/[^']*'?/y);
      this.#addAll(content, { quoting: 'single', refusal: REFUSALS.dollarQuotes });
      // bash reads on after \' here, and dash does not.
      if (/(?<!\\)(\\\\)*\\'$/.test(content)) throw new ScanStopped(REFUSALS.unknown);
    } else if (quoting === 'none' && this.#peek() === "'") {
      own.push(...this.#addAll(this.#take(/'[^']*'?/y), { quoting: 'single' }));
    } else this.#take(/\\.|\$\$|./sy);
  }

  #readSubstitution(): void {
    const outerTest = this.#test;
    this.#test = undefined;
    this.readList(true);
    this.#test = outerTest;
  }

  /** The shell removes one level of backslashes between backticks, and reads what is left as a script. */
  #readBackticks(quoting: Quoting): void {
    const start = this.#at;
    const source = this.#take(/(?:[^`\\]|\\.)*/sy);
    this.#take(/`/y);
    const script = source.replace(quoting === 'double' ? /\\([$`\\"])/g : /\\([$`\\])/g, '$1');
    for (const { word, ...position } of scanScript(script)) {
      const moved =
        word && script === source ? { start: start + word.start, end: start + word.end } : undefined;
      this.positions.push({ ...position, word: moved });
    }
  }

  /** Reads the rest of `${...}`. */
  #readParameter(quoting: Quoting, own: Position[]): void {
    this.#take(/[#!]?(?:\w+|[@*#?$!-])?/y);
    if (this.#peek() === MARKER) throw new ScanStopped(REFUSALS.variableName);
    if (this.#take(/\[/y)) this.#readArithmetic('[', ']');
    if (this.#take(/:(?![-=?+])/y)) {
      this.#readArithmetic('{', '}');
      return;
    }
    // These operators give an unquoted result, however their operand is quoted.
    const isSplit = this.#take(/:?=|\//y) !== '' && quoting === 'none';
    const inside: Position[] = [];
    while (this.#isOpen('}')) {
      // Within double quotes, it depends on the shell and the operator whether these characters quote.
      const isAmbiguous = quoting === 'double' && !this.#take(/'[^'"`$\\}\0]*'(?=.)/sy);
      if (isAmbiguous && this.#take(/'|`[^`]*\\"/y)) throw new ScanStopped(REFUSALS.unknown);
      if (this.#peek() === '}') continue;
      // A value needs quotes of its own even within double quotes, or it would be a pattern in `${name#...}`.
      this.#readPart(this.#peek() === MARKER ? 'none' : quoting, inside);
    }
    if (isSplit) for (const position of inside) position.refusal = REFUSALS.splitResult;
    own.push(...inside);
  }

  /** After one `(`, reads `(...))` if that follows. Otherwise a second `(` only starts a subshell. */
  #tryArithmetic(): boolean {
    const [start, found] = [this.#at, this.positions.length];
    if (!this.#take(/\(/y)) return false;
    this.#readArithmetic('(', ')');
    if (this.#take(/\)/y)) return true;
    this.#at = start;
    this.positions.length = found;
    return false;
  }

  #readArithmetic(opening: string, closing: string): void {
    const inside: Position[] = [];
    try {
      while (this.#isOpen(closing)) {
        const isNested = this.#peek() === opening;
        this.#readPart('double', inside);
        if (isNested) this.#readArithmetic(opening, closing);
      }
    } finally {
      markArithmetic(inside);
    }
  }

  /** Whether there is more to read before `closing`, which it consumes. */
  #isOpen(closing: string): boolean {
    if (this.#peek() !== closing) return this.#at < this.#text.length;
    this.#at++;
    return false;
  }

  #peek(): string {
    return this.#text.charAt(this.#at);
  }

  /** Consumes and returns the match of a sticky pattern, or returns an empty string. */
  #take(pattern: RegExp): string {
    pattern.lastIndex = this.#at;
    const match = pattern.exec(this.#text)?.[0] ?? '';
    this.#at += match.length;
    return match;
  }

  /** Adds a copy of `position` for each marker in `text`. */
  #addAll(text: string, position: Position): Position[] {
    const added = text
      .split(MARKER)
      .slice(1)
      .map(() => ({ ...position }));
    this.positions.push(...added);
    return added;
  }
}

function markArithmetic(positions: readonly Position[]): void {
  for (const position of positions) position.isArithmetic = true;
}
