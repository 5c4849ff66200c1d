import { dirname, isAbsolute, relative } from 'node:path';
import type { JournalHeader } from './format.js';

/** The worker that wants to use a journal. */
export interface JournalOwner {
  readonly worker: string;
  readonly name: string;
  /** Whether `name` is that of a function, which an `id` replaces too, and not that of an export. */
  readonly isFunction: boolean;
  readonly isCommand: boolean | undefined;
  readonly id: string | undefined;
}

/** The `id` of a cache that has been given none. A cache compares the worker's code, so its path does not matter. */
export const CACHE_ID = 'threadboard cache';

const describe = ({ worker, name }: JournalHeader): string =>
  name === 'default' ? worker : `${worker} (${name})`;

/** The header that this owner writes to the journal `file`. */
export function headerFor({ worker, name, isFunction, id }: JournalOwner, file: string): JournalHeader {
  if (id !== undefined) return { worker: id, name: isFunction ? 'default' : name };
  return { worker, name, relative: isAbsolute(worker) ? relative(dirname(file), worker) : undefined };
}

/**
 * Throws unless the journal with this header belongs to `owner`. Returns true if the header has to be replaced,
 * because the same worker has been given an `id` since.
 */
export function checkOwner(header: JournalHeader, owner: JournalOwner, file: string): boolean {
  const matches = (own: JournalHeader): boolean =>
    header.name === own.name && (header.worker === own.worker || (header.relative ?? '') === own.relative);
  const own = headerFor(owner, file);
  const storedId = owner.isFunction ? describe(header) : header.worker;
  if (matches(own) || (owner.isFunction && owner.id === storedId)) return false;
  if (matches(headerFor({ ...owner, id: undefined }, file))) return true;

  if (header.worker === CACHE_ID && owner.id !== CACHE_ID)
    throw new Error('it is a cache. Set `cache: true` (--cache) with no `id`, or use another file');
  if (owner.isCommand) throw new Error(`it belongs to ${describe(header)}; give --journal another file`);
  const reason = `it belongs to the worker ${describe(header)}, not ${describe(own)}`;
  if (!owner.isFunction && header.name !== owner.name) throw new Error(reason);
  throw new Error(
    `${reason}. If that is the same worker, set the journal's \`id\` (--journal-id) to '${storedId}'`,
  );
}
