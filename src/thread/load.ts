import { existsSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import type { Work } from './executor.js';

export interface WorkerModule {
  work: Work;
  setup?: (workerData: unknown) => unknown;
  teardown?: () => unknown;
}

type Exports = Record<string, unknown>;

async function importFile(file: string): Promise<Exports> {
  if (!existsSync(file)) throw new Error('there is no such file');
  if (!/\.[cm]?tsx?$/.test(file)) return import(pathToFileURL(file).href);
  const { createJiti } = await import('jiti');
  return createJiti(file, { sourceMaps: false }).import(file);
}

/** Loads an ESM, CommonJS or TypeScript module and finds its functions. */
export async function loadWorker(file: string, name: string): Promise<WorkerModule> {
  const module = await importFile(file);
  // A CommonJS module's exports arrive as the default export, with its own `default` among them.
  const places = [module, Object(module.default) as Exports];
  const find = <Found>(key: string): Found | undefined =>
    places.map((place) => (Object.hasOwn(place, key) ? place[key] : undefined)).find(isFunction) as Found;

  const work =
    find<Work>(name) ??
    (name === 'default' ? ([module.default, module].find(isFunction) as Work) : undefined);
  if (work) return { work, setup: find('setup'), teardown: find('teardown') };

  const names = new Set(places.flatMap(Object.keys).filter((key) => key !== 'module.exports' && find(key)));
  const wanted = name === 'default' ? 'default export that is a function' : `exported function "${name}"`;
  throw new Error(`it has no ${wanted}${names.size > 0 ? ` (it has ${[...names].join(', ')})` : ''}`);
}

function isFunction(value: unknown): boolean {
  return typeof value === 'function';
}
