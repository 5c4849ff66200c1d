import { lazy } from '../base/lazy.js';
import type { Work } from '../display/job/types.js';
import { type Definition, definitionsIn } from './registry.js';
import { SourceText } from './source-text.js';

// A journal and a cluster know a worker by its file and its export's name. A defined worker need not be exported, so it
// goes by the name that it is assigned to. That survives edits, reordering and compiling, and is the export's name if
// there is one.

const crypto = lazy<typeof import('node:crypto')>('node:crypto');

const NAME = '[\\p{ID_Continue}$]+';

/** What may stand between `=` and a call's position, such as `(0, threadboard_1.defineWorker)` in tsc's output. */
const CALLEE = '\\s*(?:/\\*[^*]*\\*/\\s*)?(?:\\(0,\\s*)?[\\p{ID_Continue}$.]*(?:<.*>)?\\)?$';

const DEFAULT_EXPORT = '(?:export\\s+default\\s|(?:export|module\\.exports|exports\\.default)\\s*=)';

const ASSIGNMENTS = [
  new RegExp(`${DEFAULT_EXPORT}()${CALLEE}`, 'u'),
  new RegExp(`\\b(?:const|let|var)\\s+(${NAME})\\s*:[^=;]*=${CALLEE}`, 'u'),
  new RegExp(`(${NAME})\\s*=${CALLEE}`, 'u'),
  new RegExp(`[{,]\\s*(${NAME})\\s*:${CALLEE}`, 'u'),
];

/** A longer line is minified, and a minifier's names change from one build to the next. */
const MAX_LINE_LENGTH = 500;

function assignedName({ site }: Definition, source: SourceText): string | undefined {
  for (const position of site) {
    if (source.line(position.line).length > MAX_LINE_LENGTH) return undefined;
    const before = source.before(position).slice(-MAX_LINE_LENGTH);
    const name = ASSIGNMENTS.map((pattern) => pattern.exec(before)).find(Boolean)?.[1];
    if (name !== undefined) return name === '' || isDefaultExport(name, source) ? 'default' : name;
  }
  return undefined;
}

const asPattern = (name: string): string => name.replace(/[^\p{ID_Continue} ]/gu, '\\$&');

function isDefaultExport(name: string, source: SourceText): boolean {
  const escaped = asPattern(name);
  const pattern = `${DEFAULT_EXPORT}\\s*(?:exports\\.)?${escaped}\\s*(?:;|$)|\\b${escaped} as default\\b`;
  return new RegExp(pattern, 'm').test(source.text);
}

/** Stands in for the name of a function that has none. Journals store it. */
export function digestOf(work: Work): string {
  return crypto().createHash('sha256').update(`${work}`).digest('hex').slice(0, 12);
}

/** Whether a file exports `name` and has no default export. A server that loaded it by path then runs that function. */
function isOnlyExport(name: string, { text }: SourceText): boolean {
  const exported = `(?:export\\s+(?:const|let|var)\\s+|exports\\.|(?:export|exports\\s*=)\\s*\\{[^}]*\\b)${asPattern(name)}\\b`;
  const hasDefault = new RegExp(`${DEFAULT_EXPORT}(?!\\s*\\{)|\\bas default\\b`).test(text);
  return !hasDefault && new RegExp(exported).test(text);
}

/** A name for a definition that no earlier definition in its file has. */
export function nameOf(definition: Definition): { name: string; isOnlyExport: boolean } {
  const source = new SourceText(definition.file);
  const taken = new Set<string>();
  for (const current of definitionsIn(definition.file)) {
    const base =
      assignedName(current, source) ?? (current.work.name || `anonymous ${digestOf(current.work)}`);
    let name = base;
    for (let copy = 2; taken.has(name); copy++) name = `${base} ${digestOf(current.work)} ${copy}`;
    if (current === definition) return { name, isOnlyExport: isOnlyExport(name, source) };
    taken.add(name);
  }
  throw new Error('Expected the definition to be in the registry');
}
