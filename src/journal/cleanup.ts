import type { StoredFiles } from './identity.js';
import { decodeResult } from './storage/entry.js';
import type { Store } from './storage/store.js';

/** Removes those of the attachments in `names` that no current result needs. */
export function removeUnusedAttachments(
  store: Store,
  attachments: StoredFiles,
  names: readonly string[],
): void {
  if (names.length === 0) return;
  const unused = new Set(names);
  store.forEachLiveEntry((entry) => {
    if (!entry.isResult) return;
    try {
      for (const name of attachments.namesIn(decodeResult(entry.body))) unused.delete(name);
    } catch {
      // An unreadable result is never reused, so it needs nothing.
    }
  });
  for (const name of unused) attachments.remove(name);
}
