import { existsSync, realpathSync } from 'node:fs';
import { findDefinition } from '../define/fingerprint.js';
import { definitionOf, type WorkerHooks } from '../define/registry.js';
import { loadAsWorker } from '../define/self-start.js';
import type { Work } from '../display/job/types.js';
import { importModule } from '../typescript/index.js';
import type { LoadOptions } from '../wire/load-options.js';

type SetupArguments = Parameters<NonNullable<WorkerHooks['setup']>>;
type Exports = Record<string, unknown>;

/** A loaded worker module: its functions, and the hooks of the module and of the definitions that are in use. */
export class WorkerModule {
  readonly #findFunction: (name: string) => Promise<Work>;
  readonly #hooks: WorkerHooks[];
  #setupArguments: SetupArguments | undefined;

  constructor(findFunction: (name: string) => Promise<Work>, hooks: WorkerHooks[]) {
    this.#findFunction = findFunction;
    this.#hooks = hooks;
  }

  /** The function with this name. A defined worker that a call names late has its `setup` run first. */
  async find(name: string): Promise<Work> {
    const work = await this.#findFunction(name);
    const definition = definitionOf(work);
    if (!definition) return work;
    if (!this.#hooks.includes(definition.hooks)) {
      if (this.#setupArguments) await definition.hooks.setup?.(...this.#setupArguments);
      this.#hooks.push(definition.hooks);
    }
    return definition.work;
  }

  async setup(...args: SetupArguments): Promise<void> {
    for (const { setup } of this.#hooks) await setup?.(...args);
    this.#setupArguments = args;
  }

  async teardown(): Promise<void> {
    for (const { teardown } of this.#hooks.toReversed()) await teardown?.();
  }
}

/** Loads an ESM, CommonJS or TypeScript module. If `name` is given, the module must have that function. */
export async function loadWorker(
  file: string,
  name?: string,
  options: LoadOptions = {},
  warn: (text: string) => void = console.warn,
): Promise<WorkerModule> {
  const { startedBy = [], defined } = options;
  if (!existsSync(file)) throw new Error(`there is no such file${missingFileHint(options)}`);
  // The file's top level may compute values from the arguments, and its function may use those values.
  if (defined) process.argv.splice(2, Infinity, ...defined.args);
  const namespace = await loadAsWorker(realpathSync(file), startedBy, () => importModule(file, warn));

  if (defined) {
    const { work, hooks } = findDefinition(file, defined.fingerprint);
    const find = async (key: string): Promise<Work> =>
      key === defined.name ? work : findExport(await exportObjects(namespace), key);
    return new WorkerModule(find, [hooks]);
  }

  const objects = await exportObjects(namespace);
  // A defined worker has its hooks as properties. They run when that worker is used.
  const owners = objects.filter((object) => !definitionOf(object));
  const hooks = { setup: await lookUp(owners, 'setup'), teardown: await lookUp(owners, 'teardown') };
  const module = new WorkerModule((key) => findExport(objects, key), [hooks as WorkerHooks]);
  if (name !== undefined) await module.find(name);
  return module;
}

function missingFileHint({ relative, defined }: LoadOptions): string {
  if (defined)
    return '. `defineWorker` needs a file that workers can load, so it does not work in a REPL or with `node -e`';
  if (!relative) return '';
  return (
    `. A relative path starts from the working directory, which is ${relative.cwd}. ` +
    `For a file next to your module, pass \`new URL(${JSON.stringify(relative.path)}, import.meta.url)\``
  );
}

/** A CommonJS module's exports arrive as the default export, so both objects are searched. */
async function exportObjects(namespace: Exports): Promise<Exports[]> {
  return [namespace, Object(await namespace.default)];
}

/** An exported function. The export may also be a promise of one. */
async function lookUp(objects: Exports[], name: string): Promise<Work | undefined> {
  for (const object of objects) {
    const value = Object.hasOwn(object, name) ? await object[name] : undefined;
    if (typeof value === 'function') return value as Work;
  }
  return undefined;
}

async function findExport(objects: Exports[], name: string): Promise<Work> {
  const work = await lookUp(objects, name);
  if (work) return work;

  const functions = objects
    .flatMap((object) => Object.entries(object))
    .filter(([key, value]) => typeof value === 'function' && key !== 'module.exports');
  const definedWorkers = new Set(functions.map(([, value]) => value).filter(definitionOf));
  if (name === 'default' && definedWorkers.size === 1) return [...definedWorkers][0] as Work;

  const names = [...new Set(functions.map(([key]) => key))];
  const wanted = name === 'default' ? 'default export that is a function' : `exported function "${name}"`;
  throw new Error(`it has no ${wanted}${names.length > 0 ? ` (it has ${names.join(', ')})` : ''}`);
}
