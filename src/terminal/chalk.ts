import { lazy } from '../base/lazy.js';

const load = lazy<typeof import('chalk')>('chalk');

/** chalk, loaded on first use. It is missing for the moment in which the program is importing it too. */
export function chalk(): typeof import('chalk') | undefined {
  try {
    return load();
  } catch {
    return undefined;
  }
}
