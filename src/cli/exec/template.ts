import { type Filling, fieldsOf, fill, namesIn } from './placeholders.js';
import { type Shell, systemShell } from './shell.js';

/** What is run for one item. */
export interface CommandLine {
  /** The program, and its arguments. */
  readonly words: readonly string[];
  /** The values that a script refers to. Only a script has them. */
  readonly variables?: Record<string, string>;
}

export interface TemplateOptions {
  /** Runs the words as a script. */
  readonly shell?: Shell;
  /** Whether the items are known to be paths. */
  readonly paths?: boolean;
  readonly warn?: (message: string) => void;
}

/** The program that every item runs, unless that depends on the item. */
export const programOf = ([first]: readonly string[]): string | undefined =>
  /\{.*\}/s.test(first) ? undefined : first;

/** A command with placeholders. */
export class Template {
  readonly program: string | undefined;
  readonly #words: readonly string[];
  readonly #options: TemplateOptions;
  /** For each name in braces, whether it is a field. The first item that has fields decides. */
  #isField: Map<string, boolean> | undefined;

  constructor(words: readonly string[], options: TemplateOptions = {}) {
    this.#words = options.shell ? [words.join(' ').trimEnd()] : words;
    this.#options = options;
    this.program = options.shell ? undefined : programOf(words);
  }

  commandFor(filling: Filling): CommandLine {
    this.#checkFields(filling.item);
    const command = this.#fill(this.#words, filling);
    if (command) return command;

    const { shell } = this.#options;
    const [script] = this.#words;
    if (shell && !shell.takesArgument(script)) {
      throw new Error('the item cannot be added to the end of this script; put {} where it belongs');
    }
    return this.#fill(shell ? [`${script} {}`] : [...this.#words, '{}'], filling) as CommandLine;
  }

  /** Nothing if there is no placeholder. */
  #fill(words: readonly string[], filling: Filling): CommandLine | undefined {
    const { shell, paths } = this.#options;
    const values: string[] = [];
    const write = (text: string, before: string): string | undefined => {
      const startsWord = shell ? /(^|\s)["']?$/.test(before) : before === '';
      const value = paths && startsWord && text.startsWith('-') ? `./${text}` : text;
      const at = values.includes(value) ? values.indexOf(value) : values.length;
      const written = shell ? shell.refer(variableAt(at), value, before, words[0]) : value;
      if (written !== undefined) values[at] = value;
      return written;
    };

    const filled = words.map((word) => fill(word, filling, write));
    if (values.length === 0) return undefined;
    if (!shell) return { words: filled };
    const variables = Object.fromEntries(values.map((value, at) => [variableAt(at), value]));
    return { words: shell.words(filled[0]), variables };
  }

  /** Braces that name no field stay as they are. That must not hide a misspelling, or a gap in one item. */
  #checkFields(item: unknown): void {
    const fields = fieldsOf(item);
    if (!this.#isField && fields.size > 0) {
      this.#isField = new Map(this.#words.flatMap(namesIn).map((name) => [name, fields.has(name)]));
      for (const [name, isField] of this.#isField) {
        if (isField) continue;
        const names = [...fields.keys()].join(', ');
        this.#options.warn?.(`{${name}} stays as it is in items without that field; the first has ${names}`);
      }
    }
    for (const [name, isField] of this.#isField ?? []) {
      if (isField && !fields.has(name)) throw new Error(`it has no field for {${name}}`);
    }
  }
}

const variableAt = (at: number): string => `TB${at + 1}`;

/** The command as it can be pasted into a shell. */
export function show({ words, variables = {} }: CommandLine): string {
  return systemShell.show(words, variables);
}
