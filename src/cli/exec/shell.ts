/**
 * A value never becomes part of a script. It goes in a variable, and the script refers to that, so no shell
 * ever parses it. What is left to get right is the quoting of the reference.
 */
export interface Shell {
  /** How to refer to `variable` after the text `before`, so that it gives one word; nothing where it is escaped. */
  refer(variable: string, value: string, before: string, script: string): string | undefined;
  /** Whether a word after the script would be an argument of its last command. */
  takesArgument(script: string): boolean;
  /** The program and arguments that run a script. */
  words(script: string): string[];
  /** A line for the user's own shell that runs `words` with `variables` set. */
  show(words: readonly string[], variables: Record<string, string>): string;
}

type Context = 'plain' | "'" | '"' | '`' | 'arithmetic' | 'comment' | 'here-document';

/** What `sh` is in the middle of at the end of `text`. */
function contextAfter(text: string): Context {
  const open: Context[] = [];
  let hereDocument = false;
  for (const [token] of text.matchAll(/\$\(\(?|<<+|(?<![^\s;&|(])#|\\[\\"`$()#<]|\\?'|[\n"`()]/g)) {
    const context = open.at(-1) ?? 'plain';
    if (context === "'" || context === 'comment') {
      if (token.endsWith(context === "'" ? "'" : '\n')) open.pop();
    } else if (token === context) open.pop();
    else if (token === '`' || token === '"') open.push(token);
    else if (token === '$(') open.push('plain');
    else if (token === '$((') open.push('arithmetic', 'arithmetic');
    else if (context === '"') continue;
    else if (token === "'") open.push(token);
    else if (token === '#') open.push('comment');
    else if (token === '(') open.push(context === '`' ? 'plain' : context);
    else if (token === ')') open.pop();
    else if (token === '<<' && context !== 'arithmetic') hereDocument = true;
    else if (token === '\n' && hereDocument) return 'here-document';
  }
  return open.at(-1) ?? 'plain';
}

const quoteForSh = (word: string): string =>
  /^[\w@%+:,./-][\w@%+:,./=-]*$/.test(word) && !/^\w+=/.test(word)
    ? word
    : `'${word.replaceAll("'", `'\\''`)}'`;

export const sh: Shell = {
  refer(variable, value, before) {
    const context = contextAfter(before);
    if (context === "'") return `'"$${variable}"'`;
    if (context === 'comment' || /\$$|(?<!\\)(\\\\)*\\$/.test(before)) return undefined;
    if (context === 'here-document') {
      throw new Error('a placeholder cannot follow a here-document; set a variable to it first, as in f={}');
    }
    // bash evaluates a variable's text here, and runs the commands in it.
    if (context === 'arithmetic' && !/^-?\d+$/.test(value)) {
      throw new Error(`a placeholder in $((...)) takes only integers, not ${JSON.stringify(value)}`);
    }
    return context === '"' || context === 'arithmetic' ? `\${${variable}}` : `"$${variable}"`;
  },
  takesArgument: (script) => contextAfter(script) === 'plain' && !/(?<!\\)[;&|]$/.test(script),
  words: (script) => ['/bin/sh', '-c', script],
  show: (words, variables) =>
    [
      ...Object.entries(variables).map(([name, value]) => `${name}=${quoteForSh(value)}`),
      ...words.map(quoteForSh),
    ].join(' '),
};

/** Quotes a word as Windows programs read it, and then keeps cmd.exe from acting on any of it. */
function quoteForCmd(word: string): string {
  if (/^[\w@+:./\\-]+$/.test(word)) return word;
  const quoted = `"${word.replace(/(\\*)("|$)/g, (_, slashes, quote) => slashes + slashes + (quote && '\\"'))}"`;
  return /["%]/.test(word) ? quoted.replace(/[()%!^"<>&|]/g, '^$&') : quoted;
}

export const cmd: Shell = {
  refer(variable, value, before, script) {
    // cmd.exe does parse what a variable expands to, and each side of a pipe a second time. Within quotes,
    // only these characters mean anything to it.
    const [unsafe] = (script.includes('|') ? /["\r\n%]/ : /["\r\n]/).exec(value) ?? [];
    if (unsafe) throw new Error(`cmd.exe cannot take ${JSON.stringify(unsafe)} as text; leave out --shell`);
    // An empty variable is an unset one, whose name would stay.
    const reference = value === '' ? '' : `%${variable}%`;
    const quoted = (before.replace(/"[^"]*"|\^./g, '').match(/"/) ?? []).length > 0;
    return quoted ? reference : `"${reference}"`;
  },
  takesArgument: (script) => !/(?<!\^)[&|]$/.test(script),
  words: (script) => [process.env.ComSpec ?? 'cmd.exe', '/d', '/v:off', '/s', '/c', `"${script}"`],
  show(words, variables) {
    const settings = Object.entries(variables).map(([name, value]) => `set "${name}=${value}"\n`);
    // A line's variables are expanded before any of it runs, so a script follows its settings as a line of its own.
    return settings.length > 0
      ? settings.join('') + words.at(-1)?.slice(1, -1)
      : words.map(quoteForCmd).join(' ');
  },
};

export const systemShell = process.platform === 'win32' ? cmd : sh;
