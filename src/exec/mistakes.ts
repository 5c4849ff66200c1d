import { fieldNamedBy, isLiteral, type PlaceholderSyntax } from './placeholders.js';
import { type Suspect, type SuspectOptions, suspectsIn } from './suspects.js';

/**
 * Braces that are no placeholder stay as they are, because awk, sed, jq and regular expressions need them. After a
 * typo, that would give every command the same file name. This file tells the two cases apart.
 */

/** A mistake in the command itself. It stops the run, since every item would meet it. */
export class CommandMistake extends Error {
  /** The message without its advice on `--literal`. */
  readonly problem: string;

  /** `text` is the part of the command that `--literal` would let through. */
  constructor(problem: string, text?: string) {
    const quoted = `'${text?.replaceAll("'", `'\\''`)}'`;
    super(text === undefined ? problem : `${problem} To pass the text as it is, add --literal ${quoted}`);
    this.problem = problem;
  }
}

export interface MistakeOptions extends SuspectOptions {
  warn(message: string): void;
}

const AWK_STATEMENT = /^(print|printf|next|nextfile|exit|getline)\b/;
/** sed also has a command `=`, as in `{=;p}`. */
const PERL_EXPRESSION = /(?<!\$)\{-?\d*=(?!\s*[;}]).*?=\}/gs;
const SHELL_OPERATOR = /^(\|\|?|&&|[12&]?>>?|<|2>&1)$/;
const TAKES_OPERATORS = new Set('tr test [ expr'.split(' '));
const FIELD_NAME = /^[\p{L}\p{N}_][\p{L}\p{N}_ -]*$/u;
const GUID = /^\{[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}\}$/i;
const PATH_PREFIX = /^(?:[\p{L}\p{N}_./~=-]|\{[^{}]*\})*$/u;

const useShell = (expansion: string): string => `Use --shell, as in 'f={}; echo "$\{${expansion}}"'`;

/** The placeholders of GNU parallel and rush that nothing else looks like, and what to write in their place. */
const FOREIGN: [body: RegExp, advice: string][] = [
  [/^\d*\+\/$/, 'For the folder, write {//}'],
  [/^\d*\+\.{1,3}$/, `For the extension: ${useShell('f##*.')}`],
  [/^\d*(\/?\.{2,3}|[%/]?:)$/, `{.} removes one extension. For all: ${useShell('f%%.*')}`],
  [/^(\d+%|\d*%\.)$/, 'For the base name, write {/}, or {/.} without its extension'],
  [/^(\d*\/%|\d*\/\/[%.])$/, 'Use --shell, as in \'echo "$(basename {//})"\''],
  [/^(##|0#|0%)$/, "{#} is the command's number, and {%} is its lane"],
  [/^-\d+(\.|\/|\/\/|\/\.)?$/, 'Columns are numbered from the left, from {1}'],
];

/** Those that other languages have too, so that they count only where a path would stand. */
const FOREIGN_IN_PATH: [body: RegExp, advice: string][] = [
  [/^\d*(%%?|[%/]?\^)[\w.-]+$/, `To remove a suffix: ${useShell('f%.txt')}`],
  [/^\d*##?[\w./-]+$/, `To remove a prefix: ${useShell('f#old-')}`],
  [/^\d*:-[\w./-]+$/, `For a default: ${useShell('f:-default')}`],
  [/^\d*(:\d+){1,2}$|^\d*(\^\^?|,,)$/, 'Use --shell-path bash, and its expansions of a variable set by f={}'],
  [/^\d*\/[/#%]?[^/\s;]+\/[^/\s;]*$|^\d*[%/]?@\S+$/, `Use --shell, as in 'echo "$(echo {} | sed s/a/b/)"'`],
];

/** Braces that are common in code: a count or a position, Python's formats, printf's, an ellipsis, a block of awk. */
const COMMON_IN_CODE = /^\{(-?\d+|\d*:.*|%.+|\.{2,3}|[#^@].*[^#]|\/.*\/.*)\}$/s;
/** Braces that other programs use even as a whole argument: the first field of a format, and a verb of printf. */
const FORMAT_FIELD = /^\{(0|%[\d.-]*[a-zA-Z])\}$/;

function refuse(text: string, problem: string): never {
  throw new CommandMistake(problem, text);
}

function foreignAdvice({ text, before, isDestination }: Suspect): string | undefined {
  const body = text.slice(1, -1);
  const isSedBlock = before !== '' && /\/!?[dpq]$/.test(body);
  const isInPath = isDestination || (PATH_PREFIX.test(before) && !isSedBlock);
  return [...FOREIGN, ...(isInPath ? FOREIGN_IN_PATH : [])].find(([pattern]) => pattern.test(body))?.[1];
}

/** Whether a number in braces is meant as a column, and not as a count in a regular expression. */
function looksLikeColumn({ name, modifier, before, after, isDestination }: Suspect): boolean {
  if (modifier !== '' || before === '' || isDestination) return true;
  if (PATH_PREFIX.test(before) && /[^/]\/$/.test(before)) return true;
  // Nobody repeats a space or a dash once, but Python's format strings count their fields from 0.
  const isFormatString = `${before}${after}`.includes('{0}');
  return name === '1' && !isFormatString && (/\s$/.test(before) || /^[\w/-]*[\w}][_.=-]$/.test(before));
}

/** The number of insertions, deletions, changes and swaps that turn one text into the other. */
function editDistance(first: string, second: string): number {
  const rows = [Array.from({ length: second.length + 1 }, (_, at) => at)];
  for (let i = 1; i <= first.length; i++) {
    const row = [i];
    for (let j = 1; j <= second.length; j++) {
      const change = rows[i - 1][j - 1] + (first[i - 1] === second[j - 1] ? 0 : 1);
      const isSwap = i > 1 && j > 1 && first[i - 1] === second[j - 2] && first[i - 2] === second[j - 1];
      row.push(
        Math.min(change, rows[i - 1][j] + 1, row[j - 1] + 1, isSwap ? rows[i - 2][j - 2] + 1 : change),
      );
    }
    rows.push(row);
  }
  return rows[first.length][second.length];
}

/** The column that `name` is a misspelling or an abbreviation of. */
function nearestColumn(name: string, columns: readonly string[]): string | undefined {
  // Code has other punctuation, as in jq's `{id,name}` and awk's `{n++}`.
  if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_ ().'#%/-]*[:%]?$/u.test(name) || AWK_STATEMENT.test(name)) return;
  const simplify = (text: string): string =>
    text
      .normalize('NFKD')
      .toLowerCase()
      .replace(/[^\p{L}\p{N}]/gu, '');
  const typed = simplify(name);
  const distanceTo = (column: string): number => {
    const [shorter, longer] = [typed, simplify(column)].sort((a, b) => a.length - b.length);
    const allowed = longer.length < 3 ? 0 : longer.length < 6 ? 1 : 2;
    if (shorter.length >= 3 && longer.startsWith(shorter) && !name.includes(' '))
      return Math.min(longer.length - shorter.length, 3);
    const distance = longer.length - shorter.length > allowed ? Infinity : editDistance(shorter, longer);
    return distance <= allowed ? distance : Infinity;
  };
  const distances = columns.map(distanceTo);
  const least = distances.reduce((a, b) => Math.min(a, b), Infinity);
  return least < Infinity ? columns[distances.indexOf(least)] : undefined;
}

function describeUnknown({ text, name, modifier }: Suspect, columns: readonly string[]): string {
  if (columns.length === 0) {
    return (
      `The items have no columns, so ${text} stands for nothing. Did you mean {${modifier}}? ` +
      'To read columns, add --format csv.'
    );
  }
  const byNumber = /^\d+$/.test(name) ? columns[Math.max(Number(name) - 1, 0)] : undefined;
  const meant = byNumber ?? nearestColumn(name, columns);
  const advice = meant ? `Did you mean {${meant}${modifier}}?` : `The columns are ${columns.join(', ')}.`;
  return `Unknown column ${text}. ${advice}`;
}

/** What is wrong with braces that are no placeholder, if they look like one. */
function problemWith(suspect: Suspect, columns: readonly string[]): string | undefined {
  const { text, name, modifier, isDestination } = suspect;
  const advice = foreignAdvice(suspect);
  if (advice) return `${text} is a placeholder of GNU parallel or rush that exec lacks. ${advice}.`;
  const isMistake = /^\d+$/.test(name)
    ? looksLikeColumn(suspect)
    : (FIELD_NAME.test(name) && (isDestination || (modifier !== '' && !name.includes(' ')))) ||
      nearestColumn(name, columns) !== undefined;
  return isMistake ? describeUnknown(suspect, columns) : undefined;
}

/** Whether the command itself may give the braces a meaning, so that they must not be refused. */
function mayBeMeant(suspect: Suspect, columns: readonly string[]): boolean {
  const { text, modifier, before, after, isDestination, isCode } = suspect;
  // Doubled braces are a template's, and Windows puts a GUID in braces. Both occur in file names.
  if ((before.endsWith('{') && after.startsWith('}')) || GUID.test(text)) return true;
  if (isDestination) return false;
  if (isCode) return COMMON_IN_CODE.test(text) || (modifier === '' && FIELD_NAME.test(suspect.name));
  if (suspect.isAmongPunctuation) return COMMON_IN_CODE.test(text);
  // Over a table, {0} is more likely a column that was counted from 0.
  return FORMAT_FIELD.test(text) && !(text === '{0}' && columns.length > 0);
}

/** In rush, `{%}` is the base name. Here, `mv {} out/{%}` would move all of a lane's files onto one name. */
function checkLane({ before, after, isDestination }: Suspect): void {
  if (!isDestination || !/(^|\/)$/.test(before) || /[/{]/.test(after) || before.includes('{')) return;
  throw new CommandMistake(
    '{%} is the lane, so many items would get the same name. For the base name, write {/}. ' +
      'For a folder for each lane, write {%}/',
  );
}

/** Throws for braces that were meant as a placeholder, and warns of those that may have been. */
export function checkBraces(
  words: readonly string[],
  fields: ReadonlyMap<string, unknown>,
  options: MistakeOptions,
): void {
  if (options.replace !== undefined) return;
  const columns = [...fields.keys()];
  const warnings = new Set<string>();
  for (const suspect of suspectsIn(words, options)) {
    const { text, name, before, after } = suspect;
    if (name === '' || fieldNamedBy(suspect, fields) !== undefined) continue;
    if (text === '{%}') {
      if (!options.isScript) checkLane(suspect);
      continue;
    }
    const problem = problemWith(suspect, columns);
    if (problem && !mayBeMeant(suspect, columns)) refuse(text, problem);

    const isName = FIELD_NAME.test(name);
    if (problem) {
      warnings.add(`${text} stays as it is, though it may be a mistake: ${problem}`);
    } else if (isName && columns.length > 0) {
      warnings.add(`${text} stays as it is in items without that field; the first has ${columns.join(', ')}`);
    } else if (isName && PATH_PREFIX.test(before) && /^\.\w/.test(after)) {
      warnings.add(`${text} stays as it is, because the items have no columns`);
    }
  }
  for (const warning of warnings) options.warn(warning);
}

/** Checks what does not depend on the items. */
export function checkWords(words: readonly string[], options: MistakeOptions): void {
  const { literals = [], replace, isScript, warn } = options;
  // Without quotes, a Perl expression is spread over several words. It may have braces of its own.
  const line = words.join(' ');
  for (const { 0: text, index } of replace === undefined ? line.matchAll(PERL_EXPRESSION) : []) {
    if (isLiteral(line, index, options)) continue;
    refuse(text, `${text} is a Perl expression of GNU parallel, which exec lacks. ${useShell('f%.txt')}.`);
  }

  for (const literal of literals) {
    if (!line.includes(literal)) warn(`--literal ${literal} has no effect: the command does not contain it`);
  }
  const takesOperators = isScript || TAKES_OPERATORS.has(words[0]);
  const isDelimiter = (at: number): boolean =>
    /^(-[dFst]|--(delimiter|separator))$/.test(words[at - 1] ?? '');
  const operator = words.find(
    (word, at) => SHELL_OPERATOR.test(word) && !isDelimiter(at) && !literals.includes(word),
  );
  if (operator && !takesOperators) {
    warn(`${operator} is passed to ${words[0]} as an argument. To have a shell act on it, add --shell`);
  }
}

/** What to write in place of GNU parallel's `:::`, if the command has it. */
export function adviceOnItemList(
  words: readonly string[],
  { literals }: PlaceholderSyntax,
): string | undefined {
  const isSeparator = (word: string): boolean => /^::::?\+?$/.test(word) && !literals?.includes(word);
  const start = words.findIndex(isSeparator);
  if (start === -1) return undefined;
  const flags: string[] = [];
  let count = 0;
  for (const word of words.slice(start)) {
    count = isSeparator(word) ? 0 : count + 1;
    if (count === 0) flags.push(word.startsWith('::::') ? '--input' : '--each');
    else if (count <= 4) flags.push(count < 4 ? word : '...');
  }
  const spelling = ['threadboard exec', ...flags, '--', ...words.slice(0, start)].join(' ');
  return `${words[start]} does not give items here, as it does in GNU parallel. Write: ${spelling}`;
}
