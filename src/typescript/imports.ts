// Finds the code that a module loads, without running it, so that a cache can tell when that code changes.
import { existsSync, readFileSync, realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { basename, dirname, extname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import type { AnyNode } from 'acorn';
import { childrenOf, parseCode } from './references.js';
import { EXTENSIONS, resolveFile } from './resolve.js';
import { needsCompiling } from './source.js';
import { transform } from './transform.js';
import { settingsOf } from './tsconfig.js';

export interface Imports {
  /** The module, and then each local file that it imports, directly or not. */
  files: string[];
  /** What else decides what those files do: the versions of packages, and the options of the compiler. */
  settings: (readonly [name: string, value: string])[];
  /** Why the lists may be incomplete. */
  problem: string | undefined;
}

interface ModuleRequest {
  /** Undefined if it is computed. */
  readonly specifier: string | undefined;
  readonly kind: 'static' | 'dynamic' | 'require';
}

const PACKAGE_FOLDER = /^.*[\\/]node_modules[\\/](?:@[^\\/]+[\\/])?[^\\/]+(?=[\\/])/;

function constantText(node: AnyNode | undefined): string | undefined {
  if (node?.type === 'Literal') return `${node.value}`;
  const isConstant = node?.type === 'TemplateLiteral' && node.expressions.length === 0;
  return isConstant ? (node.quasis[0].value.cooked ?? undefined) : undefined;
}

/** Such as `require` or `module.require`. */
function nameOf(node: AnyNode): string {
  if (node.type === 'MemberExpression') return `${nameOf(node.object)}.${nameOf(node.property)}`;
  return node.type === 'Identifier' ? node.name : '';
}

const makesRequire = (node: AnyNode | null | undefined): boolean =>
  node?.type === 'CallExpression' && nameOf(node.callee).endsWith('createRequire');

function requestsIn(program: AnyNode): ModuleRequest[] {
  const nodes = [program];
  for (const node of nodes) for (const [, child] of childrenOf(node)) nodes.push(child);
  // esbuild writes `__require`.
  const requireNames = new Set(['require', '__require', 'module.require']);
  for (const node of nodes) {
    if (node.type === 'VariableDeclarator' && node.id.type === 'Identifier' && makesRequire(node.init))
      requireNames.add(node.id.name);
  }
  return nodes.flatMap((node): ModuleRequest | [] => {
    if (node.type === 'ImportExpression') return { specifier: constantText(node.source), kind: 'dynamic' };
    if ('source' in node && node.source) return { specifier: constantText(node.source), kind: 'static' };
    if (node.type !== 'CallExpression') return [];
    const isRequire = requireNames.has(nameOf(node.callee)) || makesRequire(node.callee);
    return isRequire ? { specifier: constantText(node.arguments[0]), kind: 'require' } : [];
  });
}

function parseFile(file: string): AnyNode | undefined {
  const text = readFileSync(file, 'utf8');
  const native = needsCompiling(file) ? undefined : (parseCode(text) ?? parseCode(text, 'commonjs'));
  if (native) return native;
  const { code } = transform(file, text);
  return parseCode(code) ?? parseCode(code, 'commonjs');
}

function findFile({ specifier = '', kind }: ModuleRequest, importer: string): string | undefined {
  const url = resolveFile(specifier, importer, kind === 'require' ? ['require', 'import'] : undefined);
  try {
    // Node's own resolver also knows addons, `NODE_PATH` and Yarn's Plug'n'Play.
    return realpathSync(url ? fileURLToPath(url) : createRequire(importer).resolve(specifier));
  } catch {
    return undefined;
  }
}

/** The folder of the installed package that a file belongs to. threadboard counts as installed even if it is linked. */
function packageOf(file: string): string | undefined {
  const ownFolder = dirname(fileURLToPath(import.meta.url));
  const folder = file.startsWith(ownFolder + sep) ? dirname(ownFolder) : PACKAGE_FOLDER.exec(file)?.[0];
  return folder && existsSync(join(folder, 'package.json')) ? folder : undefined;
}

/** The versions of these packages, and of all that they depend on. */
function versionsOf(folders: Set<string>): Imports['settings'] {
  const versions: Imports['settings'] = [];
  for (const folder of folders) {
    const manifest = join(folder, 'package.json');
    const fields = JSON.parse(readFileSync(manifest, 'utf8').trim());
    versions.push([`the package ${fields.name}`, `${fields.version}`]);
    const names = { ...fields.dependencies, ...fields.optionalDependencies, ...fields.peerDependencies };
    const places = createRequire(manifest).resolve.paths('package') ?? [];
    for (const name of Object.keys(names)) {
      const place = places.find((modules) => existsSync(join(modules, name, 'package.json')));
      if (place) folders.add(realpathSync(join(place, name)));
    }
  }
  return versions;
}

/** Follows `import`, `import()` and `require()` from a module. Throws if a file cannot be read or compiled. */
export function traceImports(entry: string): Imports {
  const files = new Set([realpathSync(entry)]);
  const packages = new Set<string>();
  const compilerOptions = new Set<string>();
  let problem: string | undefined;

  for (const file of files) {
    const installedIn = packageOf(file);
    if (installedIn) packages.add(installedIn);
    if (installedIn || !['', ...EXTENSIONS].includes(extname(file))) continue;
    if (needsCompiling(file)) compilerOptions.add(JSON.stringify(settingsOf(file).options));
    const program = parseFile(file);
    if (!program) problem ??= `${basename(file)} cannot be parsed`;

    for (const request of program ? requestsIn(program) : []) {
      const { specifier, kind } = request;
      if (specifier === undefined) problem ??= `${basename(file)} imports a module whose name it computes`;
      if (specifier === undefined || isBuiltin(specifier) || specifier.startsWith('data:')) continue;
      const found = findFile(request, file);
      const folder = found && packageOf(found);
      if (folder) packages.add(folder);
      else if (found) files.add(found);
      // The other kinds may ask for an optional module, which changes the lists when it appears.
      else if (kind === 'static') problem ??= `${basename(file)} imports ${specifier}, which was not found`;
    }
  }
  const compiler = [...compilerOptions].map((options) => ['tsconfig.json', options] as const);
  return { files: [...files], settings: [...versionsOf(packages), ...compiler], problem };
}
