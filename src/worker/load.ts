import { existsSync } from 'node:fs';
import { importModule } from '../typescript/index.js';
import type { Work } from './running-job.js';

export interface WorkerModule {
  setup?: (workerData: unknown, info: { lane: number }) => unknown;
  teardown?: () => unknown;
  /** An export of the module. Rejects if it is no function. */
  find(name: string): Promise<Work>;
}

type Exports = Record<string, unknown>;

/** Loads an ESM, CommonJS or TypeScript module and finds its functions. Each may be a promise of one. It must have `name`. */
export async function loadWorker(file: string, name?: string): Promise<WorkerModule> {
  if (!existsSync(file)) throw new Error('there is no such file');
  const module = await importModule(file);
  // A CommonJS module's exports arrive as the default export, with its own `default` among them.
  const places = [module, Object(await module.default) as Exports];

  async function lookUp<Found>(key: string): Promise<Found | undefined> {
    for (const place of places) {
      const value = Object.hasOwn(place, key) ? await place[key] : undefined;
      if (typeof value === 'function') return value as Found;
    }
    return undefined;
  }

  async function find(key: string): Promise<Work> {
    const work = await lookUp<Work>(key);
    if (work) return work;
    const functions = places.flatMap((place) =>
      Object.keys(place).filter((it) => typeof place[it] === 'function'),
    );
    const names = new Set(functions.filter((it) => it !== 'module.exports'));
    const wanted = key === 'default' ? 'default export that is a function' : `exported function "${key}"`;
    throw new Error(`it has no ${wanted}${names.size > 0 ? ` (it has ${[...names].join(', ')})` : ''}`);
  }

  if (name !== undefined) await find(name);
  return { setup: await lookUp('setup'), teardown: await lookUp('teardown'), find };
}
