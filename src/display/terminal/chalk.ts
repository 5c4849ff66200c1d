import { lazy } from '../../base/lazy.js';

const load = lazy<typeof import('chalk')>('chalk');

/** chalk, loaded on first use. It is `undefined` while the program's own `import()` of chalk is in progress. */
export function chalk(): typeof import('chalk') | undefined {
  try {
    return load();
  } catch {
    return undefined;
  }
}
