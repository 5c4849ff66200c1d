import { CommandMistake, checkBraces, checkWords, type MistakeOptions } from './mistakes.js';
import {
  argumentOf,
  type Candidate,
  fieldNamedBy,
  fieldsOf,
  findCandidates,
  isCounter,
  type PlaceholderSyntax,
} from './placeholders.js';
import { isUnreadableRow } from './rows.js';
import type { Position } from './script-scanner.js';
import { isPerItem, type Placeholder, type Segment, splitArgument, splitScript } from './segments.js';
import type { CommandLine, Shell } from './shell.js';

export interface TemplateOptions extends PlaceholderSyntax {
  /** Runs the words as a script. */
  readonly shell?: Shell;
  /**
   * What is known about the items. A `path` never starts an argument with a dash. A `combination` is a value of
   * `--each`, or an array of them. A `block` goes to standard input, and has no placeholder.
   */
  readonly itemKind?: 'path' | 'combination' | 'block';
  /** With `-n` or `-X`: each command gets an array of up to this many items. */
  readonly groupSize?: number;
  /** Whether items may contain bytes that are not UTF-8. */
  readonly allowsRawBytes?: boolean;
  /** Whether the words are paths and no command, so that the item is not added when there is no placeholder. */
  readonly isPathList?: boolean;
  readonly warn?: (message: string) => void;
}

/** What a command's placeholders are filled from. */
export interface CommandContext {
  readonly item: unknown;
  /** Read only for `{#}`, because a journal does not reuse a result at another index once its task has read this. */
  readonly index: number;
  readonly lane: number;
}

/** A command with placeholders. */
export class Template {
  /** The program that every item runs, unless it is a script or depends on the item. */
  readonly program: string | undefined;
  /** Whether the command is one word with spaces and placeholders, which was probably meant for a shell. */
  readonly looksLikeScript: boolean;
  readonly groupSize: number | undefined;
  readonly #words: readonly string[];
  readonly #candidates: readonly Candidate[][];
  readonly #options: TemplateOptions;
  readonly #mistakeOptions: MistakeOptions;
  /** With `-n`: the numbers in braces, which stand for members of the group if the items have no fields. */
  readonly #memberNumbers: ReadonlyMap<string, unknown>;
  /** The segments for each set of fields in use. It has one entry, unless the items differ in their fields. */
  readonly #compiled = new Map<string, Segment[]>();
  /** The fields that the command uses. The first item that has fields decides. */
  #requiredFields: string[] | undefined;
  #isChecked = false;

  constructor(words: readonly string[], options: TemplateOptions = {}) {
    const { shell, groupSize = Infinity, warn = () => {} } = options;
    this.#words = shell ? [words.join(' ').trimEnd()] : words;
    this.#candidates = this.#words.map((word) => findCandidates(word, options));
    this.#options = options;
    this.groupSize = options.groupSize;
    this.#mistakeOptions = { ...options, isScript: shell !== undefined, warn };
    this.program = shell || this.#candidates[0].length > 0 ? undefined : words[0];
    const isOneWord = !shell && words.length === 1 && this.program === undefined;
    this.looksLikeScript = isOneWord && /\s/.test(words[0].replace(/\{[^{}]*\}/g, ''));
    const isMember = ({ name }: Candidate): boolean =>
      groupSize < Infinity && /^[1-9]\d*$/.test(name) && Number(name) <= groupSize;
    const members = this.#candidates.flat().filter(isMember);
    this.#memberNumbers = new Map(members.map(({ name }) => [name, undefined]));
    checkWords(this.#words, this.#mistakeOptions);
  }

  /** Throws a `CommandMistake` if no item can run, and another error if only this item cannot. */
  commandFor(context: CommandContext): CommandLine {
    const items = this.groupSize === undefined ? [context.item] : (context.item as unknown[]);
    return this.#fill(this.#segmentsFor(items[0]), items, context);
  }

  /** The size of a command with no items, and the most that `item` adds to it, as `sizeOf` counts. */
  measure(item: unknown, sizeOf: (command: CommandLine) => number): { fixed: number; added: number } {
    const segments = this.#segmentsFor(item);
    const sizeWith = (items: unknown[]): number =>
      sizeOf(this.#fill(segments, items, { item: items, index: 0, lane: 0 }));
    const fixed = sizeWith([]);
    // In a large group, the variables of a script have longer names, such as TB12345.
    const longerNames = this.#options.shell
      ? 10 * segments.flatMap(({ parts }) => parts.filter(isPerItem)).length
      : 0;
    return { fixed, added: sizeWith([item]) - fixed + longerNames };
  }

  /** Whether `{1}`, `{2}` and so on stand for the members of a group that starts with `item`. */
  numbersMembers(item: unknown): boolean {
    return this.#memberNumbers.size > 0 && this.#fieldsOf(item).size === 0;
  }

  #fill(segments: readonly Segment[], items: readonly unknown[], context: CommandContext): CommandLine {
    const { shell } = this.#options;
    const variables = new Map<string, string>();

    const write = ({ parts }: Segment, item: unknown, before: string): string =>
      parts.reduce<string>((text, part) => {
        if (typeof part === 'string') return text + part;
        const value = this.#toArgument(this.#valueOf(part, item, context), before + text);
        if (!shell) return text + value;
        const variable = variables.get(value) ?? `TB${variables.size + 1}`;
        variables.set(value, variable);
        return text + shell.refer(variable, value, part.position as Position, this.#words[0]);
      }, '');
    const writeAll = (segment: Segment, before = ''): string[] =>
      this.#itemsFor(segment, items).map((item) => write(segment, item, before));

    if (!shell) return { words: segments.flatMap((segment) => writeAll(segment)) };
    const script = segments.reduce((text, segment) => text + writeAll(segment, text.slice(-1)).join(' '), '');
    return shell.commandFor(script, Object.fromEntries([...variables].map(([value, name]) => [name, value])));
  }

  /** The items for which a segment is written. A lone `{}` gives each value of a combination as its own word. */
  #itemsFor({ parts, isWord }: Segment, items: readonly unknown[]): readonly unknown[] {
    if (!isWord || !parts.some(isPerItem)) return [items[0]];
    const isLoneItem = parts.length === 1 && (parts[0] as Placeholder).kind === 'item';
    return isLoneItem && this.#options.itemKind === 'combination' ? items.flat() : items;
  }

  #fieldsOf(item: unknown): ReadonlyMap<string, unknown> {
    const { itemKind, groupSize } = this.#options;
    return fieldsOf(itemKind === 'combination' && groupSize === undefined ? [item].flat() : item);
  }

  #valueOf(placeholder: Placeholder, item: unknown, context: CommandContext): string {
    const { kind, name, modifier, text } = placeholder;
    if (kind === 'counter') return `${(name === '#' ? context.index : context.lane) + 1}`;
    if (kind === 'item') {
      const values = this.#options.itemKind === 'combination' ? [item].flat() : [item];
      return values.map((value) => argumentOf(value, modifier)).join(' ');
    }
    const fields = kind === 'member' ? fieldsOf(context.item) : this.#fieldsOf(item);
    const field = fieldNamedBy(placeholder, fields);
    if (field === undefined) throw new Error(`it has no ${kind === 'member' ? 'item' : 'field'} for ${text}`);
    return argumentOf(fields.get(field) ?? '', field === name ? modifier : '');
  }

  #toArgument(value: string, before: string): string {
    const { shell, itemKind, allowsRawBytes } = this.#options;
    const unfit = allowsRawBytes ? /\0|(?![\udc80-\udcff])\p{Surrogate}/u : /[\0\p{Surrogate}]/u;
    if (unfit.test(value)) throw new Error('an argument cannot hold a NUL or half a character');
    if (itemKind !== 'path' || !value.startsWith('-')) return value;
    const startsWord = shell ? /(^|\s)["']?$/.test(before) : before === '';
    return startsWord ? `./${value}` : value;
  }

  #segmentsFor(item: unknown): Segment[] {
    if (isUnreadableRow(item)) throw new Error(item.unreadable);
    const fields = this.numbersMembers(item) ? this.#memberNumbers : this.#fieldsOf(item);
    const used = this.#candidates.flat().flatMap((candidate) => fieldNamedBy(candidate, fields) ?? []);
    if (!this.#requiredFields && (fields.size > 0 || !this.#isChecked)) {
      checkBraces(this.#words, fields, this.#mistakeOptions);
      this.#isChecked = true;
      if (fields.size > 0) this.#requiredFields = used;
    }
    const missing = this.#requiredFields?.find((field) => !fields.has(field));
    if (missing !== undefined) throw new Error(`it has no field for {${missing}}`);

    const key = used.join('\0');
    const segments = this.#compiled.get(key) ?? this.#compile(fields);
    this.#compiled.set(key, segments);
    return segments;
  }

  #compile(fields: ReadonlyMap<string, unknown>): Segment[] {
    const { shell, itemKind, isPathList, replace = '{}' } = this.#options;
    const kindOf = (candidate: Candidate): Placeholder['kind'] | undefined => {
      if (candidate.name === '') return 'item';
      // A column may be called "%", and then {%} is that column.
      if (candidate.text === '{#}') return 'counter';
      if (fieldNamedBy(candidate, fields) === undefined) return isCounter(candidate) ? 'counter' : undefined;
      return fields === this.#memberNumbers ? 'member' : 'field';
    };
    const split = (word: string, candidates: readonly Candidate[]): Segment[] => {
      const placeholders = candidates.flatMap((candidate) => {
        const kind = kindOf(candidate);
        return kind ? { ...candidate, kind } : [];
      });
      return shell ? splitScript(word, placeholders, shell) : [splitArgument(word, placeholders)];
    };

    let segments = this.#words.flatMap((word, at) => split(word, this.#candidates[at]));
    const hasPlaceholder = segments.some(({ parts }) => parts.some((part) => typeof part === 'object'));
    if (!hasPlaceholder && itemKind !== 'block' && !isPathList) {
      const [script] = this.#words;
      if (shell && !shell.takesArgument(script)) {
        throw new CommandMistake(
          `The item cannot be added to the end of this script; put ${replace} where it belongs`,
        );
      }
      const last = { text: replace, start: shell ? script.length + 1 : 0, name: '', modifier: '' };
      segments = shell ? split(`${script} ${replace}`, [last]) : [...segments, ...split(replace, [last])];
    }
    for (const segment of segments) this.#checkSegment(segment);
    return segments;
  }

  #checkSegment({ parts, isWord }: Segment): void {
    const { itemKind, groupSize } = this.#options;
    const text = (parts.find(isPerItem) as Placeholder | undefined)?.text;
    if (text !== undefined && itemKind === 'block') {
      throw new CommandMistake(
        `With --pipe the lines go to standard input, so ${text} stands for nothing.`,
        text,
      );
    }
    if (text !== undefined && groupSize !== undefined && !isWord) {
      throw new CommandMistake(
        `With -n or -X, ${text} gives several words, but the script has room for only one there. ` +
          `Loop over them, as in 'for f in ${text}; do ...; done'`,
      );
    }
  }
}
