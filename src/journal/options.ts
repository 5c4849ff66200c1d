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
  /** The journal's file. */
  path: string;
  /** Identifies the worker, in place of its path. */
  id?: string | undefined;
  /** Identifies an item. @defaultValue the item's value */
  key?: ((item: Item) => string) | undefined;
  /** The files or folders that the task only reads. The item runs again if one changes, even during the task. */
  inputs?: ((item: Item) => string | readonly string[]) | undefined;
  /** The files or folders that the task writes. The item runs again if one is missing or has changed. */
  outputs?: ((item: Item) => string | readonly string[]) | undefined;
  /** The files or folders that the task may read or write. The item runs again if one changes after the task. */
  files?: ((item: Item) => string | readonly string[]) | undefined;
  /** Results of another version are not reused. With a version, only a cache compares `workerData` and the code. */
  version?: string | undefined;
  /** Compares files by content, and runs every item again after any change of code or data. @defaultValue false */
  cache?: boolean | undefined;
  /** Empties the journal first, so that nothing is reused. @defaultValue false */
  fresh?: boolean | undefined;
}

export const aJournal: Rule = either(aName, anObject);

const RULES: Rules<JournalOptions> = {
  path: aName,
  id: aName,
  key: aFunction,
  inputs: aFunction,
  outputs: aFunction,
  files: aFunction,
  version: aName,
  fresh: aBoolean,
  cache: aBoolean,
};

export function journalOptions(option: string | JournalOptions): JournalOptions {
  check('journal', option, aJournal);
  if (typeof option === 'string') return { path: option };
  checkOptions(option, RULES, 'journal.');
  check('journal.path', option.path, aName);
  return option;
}
