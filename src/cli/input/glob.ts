import { isAbsolute } from 'node:path';
import { lazy } from '../../base/lazy.js';

const tinyglobby = lazy<typeof import('tinyglobby')>('tinyglobby');

/** The files that match, sorted within each pattern and each once. A pattern that starts with `!` leaves files out. */
export async function findFiles(patterns: readonly string[]): Promise<string[]> {
  const isExclusion = (pattern: string): boolean => /^!(?!\()/.test(pattern);
  const ignore = patterns.filter(isExclusion).map((pattern) => pattern.slice(1));
  const wanted = patterns.filter((pattern) => !isExclusion(pattern));
  if (wanted.length === 0) throw new Error('A --glob that starts with ! only leaves files out of another');

  const files = new Set<string>();
  for (const pattern of wanted) {
    const options = { ignore, absolute: isAbsolute(pattern), expandDirectories: false };
    const found = await tinyglobby().glob(pattern, options);
    if (found.length === 0) throw new Error(`No file matches --glob '${pattern}'`);
    // A command would take such a name for an option.
    for (const file of found.sort()) files.add(/^[-+]/.test(file) ? `./${file}` : file);
  }
  return [...files];
}
