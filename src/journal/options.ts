import {
  aBoolean,
  aFunction,
  aName,
  anObject,
  check,
  checkOptions,
  either,
  type Rule,
  type Rules,
} from '../base/check.js';

/** Where results are recorded, and when a rerun may reuse them. */
export interface JournalOptions<Item = unknown> {
  path: string;
  /** What identifies an item. @defaultValue its value */
  key?: (item: Item) => string;
  /** The item runs again when one of these files or folders changes. */
  files?: (item: Item) => string | readonly string[];
  /** Results of another version are not reused. With it, `workerData` and the worker's code are not compared. */
  version?: string;
  /** Empties the journal first, so that nothing is reused. */
  fresh?: boolean;
}

export const aJournal: Rule = either(aName, anObject);

const RULES: Rules<JournalOptions> = {
  path: aName,
  key: aFunction,
  files: aFunction,
  version: aName,
  fresh: aBoolean,
};

export function journalOptions(option: string | JournalOptions): JournalOptions {
  check('journal', option, aJournal);
  if (typeof option === 'string') return { path: option };
  checkOptions(option, RULES, 'journal.');
  check('journal.path', option.path, aName);
  return option;
}
