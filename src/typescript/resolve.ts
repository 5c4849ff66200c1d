import { existsSync, realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { isAbsolute, join, relative, resolve, sep } from 'node:path';
import { pathToFileURL } from 'node:url';
import { getPackageScope, type PackageScope, resolveModuleURL } from 'exsolve';
import { type PathConditionsMap, resolveExports, resolveImports } from 'resolve-pkg-maps';
import { HELPERS } from './helpers.js';
import { settingsOf } from './tsconfig.js';

export const EXTENSIONS = ['.js', '.mjs', '.cjs', '.ts', '.tsx', '.mts', '.cts', '.jsx'];

const flags = `${process.execArgv.join(' ')} ${process.env.NODE_OPTIONS ?? ''}`;
const FLAG_CONDITIONS = [...flags.matchAll(/(?:^|\s)(?:--conditions|-C)[= ](\S+)/g)].map(([, name]) => name);

/**
 * The URL of the file that `specifier` names in the file `importer`, or `undefined` for a built-in or missing module.
 * It follows Node's rules and TypeScript's looser ones: `paths`, no extension, a folder, and `.js` for `.ts`.
 */
export function resolveFile(
  specifier: string,
  importer: string,
  kinds = ['import', 'require'],
): string | undefined {
  if (isBuiltin(specifier)) return undefined;
  if (specifier.startsWith(HELPERS)) return resolveModuleURL(specifier, { from: import.meta.url });
  const { options, aliases } = settingsOf(importer);
  const shared = ['node', 'module-sync', ...FLAG_CONDITIONS, ...(options.customConditions ?? [])];
  const aliased = isPath(specifier) ? [] : aliases(specifier).filter((path) => !path.endsWith('.d.ts'));

  for (const name of [...aliased, specifier]) {
    for (const kind of kinds) {
      const url = findModule(name, importer, [kind, ...shared]);
      if (url) return url.startsWith('file:') ? url : undefined;
    }
  }
  return undefined;
}

function isPath(specifier: string): boolean {
  return /^(\.\.?(\/|$)|file:)/.test(specifier) || isAbsolute(specifier);
}

function findModule(name: string, importer: string, conditions: string[]): string | undefined {
  const from = pathToFileURL(importer);
  const findFile = (path: string): string | undefined => {
    const options = { from, conditions, extensions: [...EXTENSIONS, '.json'], try: true };
    return firstFound(withSourceNames(path), (candidate) => resolveModuleURL(candidate, options));
  };
  const findMain = (): string | undefined => {
    const manifest = resolveModuleURL(`${name}/package.json`, { from, conditions, try: true });
    const { dir = '', main } = (manifest && getPackageScope(manifest)) || {};
    return main && firstFound([join(dir, main), join(dir, main, 'index')], findFile);
  };
  return (
    findFile(name) ??
    firstFound(mappedPaths(name, importer, conditions), findFile) ??
    findMain() ??
    findFile(`${name.replace(/\/$/, '')}/index`)
  );
}

function firstFound(names: string[], find: (name: string) => string | undefined): string | undefined {
  for (const name of names) {
    const found = find(name);
    if (found) return found;
  }
  return undefined;
}

/** A name, and the names that its TypeScript source may have. */
function withSourceNames(name: string): string[] {
  if (/\.[cm]?jsx?$/.test(name)) return [name, name.replace(/js(x?)$/, 'ts$1'), name.replace(/js$/, 'tsx')];
  return [name];
}

/** Where a package's `imports` or `exports` lead. They name built files, which may not exist yet. */
function mappedPaths(specifier: string, importer: string, conditions: string[]): string[] {
  if (isPath(specifier)) return [];
  const [, name = '', subpath = ''] = /^((?:@[^/]+\/)?[^/]+)\/?(.*)/.exec(specifier) ?? [];
  try {
    const own = getPackageScope(importer);
    const scope = name.startsWith('#') || own?.name === name ? own : installedPackage(name, importer);
    if (!scope) return [];
    const targets = name.startsWith('#')
      ? resolveImports(scope.imports as PathConditionsMap, specifier, conditions)
      : resolveExports(scope.exports as PathConditionsMap, subpath, conditions);
    return targets.flatMap((target) => (isPath(target) ? withRootDir(join(scope.dir, target), scope) : []));
  } catch {
    // The package has no such entry. Node's own error says so.
    return [];
  }
}

function installedPackage(name: string, importer: string): PackageScope | undefined {
  const manifests = createRequire(importer)
    .resolve.paths(name)
    ?.map((folder) => join(folder, name, 'package.json'));
  const manifest = manifests?.find(existsSync);
  // A workspace links its packages, and their sources count as the project's own.
  return manifest ? getPackageScope(realpathSync(manifest)) : undefined;
}

/** A path, and if it is inside the package's `outDir`, the same path inside `rootDir`. */
function withRootDir(path: string, { packageJSONPath }: PackageScope): string[] {
  const { folder, options } = settingsOf(packageJSONPath);
  const outDir = folder && options.outDir && resolve(folder, options.outDir);
  if (!outDir || !path.startsWith(outDir + sep)) return [path];
  // Without `rootDir`, tsc uses the common folder of all sources, which is nearly always one of these.
  const rootDirs = options.rootDir ? [options.rootDir] : ['src', '.'];
  return [path, ...rootDirs.map((rootDir) => resolve(folder, rootDir, relative(outDir, path)))];
}
