import { basename } from 'node:path';
import { type Candidate, findCandidates, type PlaceholderSyntax } from './placeholders.js';

/** A pair of braces, and what surrounds it. */
export interface Suspect extends Candidate {
  /** The word's text before the braces, without the quotes of a script. */
  readonly before: string;
  readonly after: string;
  /** Whether the word probably names a file that is written. */
  readonly isDestination: boolean;
  /** Whether the word is probably a program, a pattern or a format, in a language with braces of its own. */
  readonly isCode: boolean;
  /** Whether the word has punctuation that paths rarely have, which is a weaker sign of code. */
  readonly isAmongPunctuation: boolean;
}

export interface SuspectOptions extends PlaceholderSyntax {
  readonly isScript: boolean;
  /** Whether the words are paths, in which no other language's braces can occur. */
  readonly isPathList?: boolean;
}

/** Where in a simple command some braces stand. */
interface BracePlace {
  /** The words before the one with the braces, from the program on. */
  readonly earlier: readonly string[];
  readonly before: string;
  readonly isRedirected: boolean;
}

const FILE_WRITERS = new Set('mv cp ln install rsync tee dd move copy ren'.split(' '));
/** Programs with names in braces of their own, such as `%{url_effective}` and `HEAD^{commit}`, and the sign before them. */
const OWN_BRACES = new Map([
  ['curl', '%'],
  ['rpm', '%'],
  ['git', '^'],
]);
const SHELL = /^(ba|da|k|z)?sh$/;
/** Programs whose first operand is code. */
const TAKES_CODE_FIRST = /^((go)?jq|jaq|yq|[gmn]?awk|g?sed|printf|[efz]?grep|rg|ag)$/;
/** The options of those programs that take values, and how many. */
const VALUE_COUNTS: [option: RegExp, count: number][] = [
  [/^--(arg|argjson|slurpfile|rawfile)$/, 2],
  [/^(-[ABCmg]|--indent)$/, 1],
];
const AWK_OPTION_WITH_VALUE = /^-[Fv]$/;
/** Programs that take code after an option such as `-c` or `-ne`. */
const INTERPRETER =
  /^(python|pypy|perl|ruby|node|deno|bun|php|lua|Rscript|pwsh|powershell|g?sed|[efz]?grep|rg)[\d.]*$/;
const CODE_OPTION = /^(-[a-zA-Z]*[ceE]|-[pr]|-Command|(--)?eval|--expression|--regexp)$/;
const FORMAT_OPTION = /^--?[a-z-]*(format|printf|pretty|template|pattern|regex|query)(=|$)/;
const CODE_PUNCTUATION = /["'(;|\\[]/;
const SCRIPT_TOKEN = /(?:'[^']*(?:'|$)|"(?:[^"\\]|\\.)*(?:"|$)|\\.|[^\s'";&|()<>`])+|[;&|(`\n>]/gs;

const unquote = (word: string): string =>
  word.replace(/'([^']*)'?|"((?:[^"\\]|\\.)*)"?/gs, (_, single, double) => single ?? double);

function placeAtEndOf(script: string): BracePlace {
  // The added letter makes the last token the word in question, even if that word starts here.
  const tokens = `${script}x`.match(SCRIPT_TOKEN) as string[];
  const start = tokens.findLastIndex((token) => /^([;&|(`\n]|then|do|else)$/.test(token)) + 1;
  const words = tokens.slice(start).map(unquote);
  const before = (words.pop() ?? '').slice(0, -1);
  return { earlier: words, before, isRedirected: words.at(-1) === '>' };
}

/** Whether the word after `args` is the program's first operand. */
function precedeFirstOperand(program: string, args: readonly string[]): boolean {
  let at = 0;
  while (args[at]?.startsWith('-')) {
    const option = args[at];
    const isAwkOption = program.endsWith('awk') && AWK_OPTION_WITH_VALUE.test(option);
    at += 1 + (isAwkOption ? 1 : (VALUE_COUNTS.find(([pattern]) => pattern.test(option))?.[1] ?? 0));
  }
  return at === args.length;
}

/** The program need not be the first word, because one such as `timeout` or `docker` may start it. */
function isCodeAt({ earlier, before }: BracePlace): boolean {
  const option = earlier.at(-1) ?? '';
  if (FORMAT_OPTION.test(before) || (FORMAT_OPTION.test(option) && !option.includes('='))) return true;
  return earlier.some((word, at) => {
    const program = basename(word);
    if (INTERPRETER.test(program) && CODE_OPTION.test(option)) return true;
    return TAKES_CODE_FIRST.test(program) && precedeFirstOperand(program, earlier.slice(at + 1));
  });
}

const isShellScript = (earlier: readonly string[]): boolean =>
  /^-[a-z]*c$/.test(earlier.at(-1) ?? '') && earlier.some((word) => SHELL.test(basename(word)));

/** The braces that could be a mistaken placeholder. */
export function suspectsIn(words: readonly string[], options: SuspectOptions): Suspect[] {
  return words.flatMap((word, at) =>
    findCandidates(word, options).flatMap((candidate) => {
      const text = word.slice(0, candidate.start);
      // `${name}` is a variable, and `@{1}` is a revision in Git.
      if (/[$@\\]$/.test(text) || candidate.text === '{#}') return [];
      const place = options.isScript
        ? placeAtEndOf(text)
        : { earlier: words.slice(0, at), before: text, isRedirected: false };
      const { earlier, before, isRedirected } = place;
      const program = basename(earlier[0] ?? before);
      const sign = OWN_BRACES.get(program);
      if (sign && !isRedirected && text.endsWith(sign)) return [];
      const isWritten = FILE_WRITERS.has(program) && !/^--.*=/.test(before);
      // In the script of `sh -c`, the quotes are the shell's, and the code is that of the script's own commands.
      const inner = isShellScript(earlier) ? placeAtEndOf(before) : place;
      return {
        ...candidate,
        before,
        after: word.slice(candidate.start + candidate.text.length),
        isDestination: isRedirected || isWritten || options.isPathList === true,
        isCode: isCodeAt(inner),
        isAmongPunctuation: CODE_PUNCTUATION.test(inner.before),
      };
    }),
  );
}
