import { isBuiltin } from 'node:module';
import { isAbsolute } from 'node:path';
import { pathToFileURL } from 'node:url';
import { resolveModuleURL } from 'exsolve';
import { settingsOf } from './tsconfig.js';

export const EXTENSIONS = ['.js', '.mjs', '.cjs', '.ts', '.tsx', '.mts', '.cts', '.jsx'];

/** Compiled code imports these, and they are our dependency, not the worker's. */
const HELPERS = '@oxc-project/runtime/helpers/';

const flags = `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS ?? ''}`;
const custom = [...flags.matchAll(/(?:^|\s)(?:--conditions|-C)[= ](\S+)/g)].map(([, name]) => name);

/** The names by which TypeScript's sources may stand for `name`. */
function spellings(name: string): string[] {
  if (/\.[cm]?jsx?$/.test(name)) return [name, name.replace(/js(x?)$/, 'ts$1'), name.replace(/js$/, 'tsx')];
  return [name];
}

/**
 * The URL of the file that `specifier` names in the file `from`, by Node's rules or by TypeScript's looser ones:
 * `paths`, no extension, a folder, and `.js` for `.ts`. There is none for a built-in module or a missing one.
 */
export function resolveFile(specifier: string, from: string): string | undefined {
  if (isBuiltin(specifier)) return undefined;
  if (specifier.startsWith(HELPERS)) return resolveModuleURL(specifier, { from: import.meta.url });
  const isPath = /^(\.\.?(\/|$)|file:)/.test(specifier) || isAbsolute(specifier);
  const aliases = isPath ? [] : settingsOf(from).aliases(specifier);
  const names = [...aliases.filter((path) => !path.endsWith('.d.ts')), specifier].flatMap(spellings);
  const options = { from: pathToFileURL(from), extensions: [...EXTENSIONS, '.json'], try: true };

  for (const name of names) {
    for (const [kind, suffix] of [
      ['import', ''],
      ['require', ''],
      ['import', '/index'],
    ]) {
      const conditions = ['node', 'module-sync', kind, ...custom];
      const url = resolveModuleURL(name, { ...options, conditions, suffixes: [suffix] });
      if (url) return url.startsWith('file:') ? url : undefined;
    }
  }
  return undefined;
}
