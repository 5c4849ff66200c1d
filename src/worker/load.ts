import { existsSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { runTypeScript } from '../typescript/run.js';
import type { Work } from './running-job.js';

export interface WorkerModule {
  setup?: (workerData: unknown, info: { lane: number }) => unknown;
  teardown?: () => unknown;
  /** An export of the module. Rejects if it is no function. */
  find(name: string): Promise<Work>;
}

type Exports = Record<string, unknown>;

/** Bun and Deno run TypeScript themselves. */
const RUNS_TYPESCRIPT = 'bun' in process.versions || 'deno' in process.versions;

/** Loads an ESM, CommonJS or TypeScript module and finds its functions. Each may be a promise of one. It must have `name`. */
export async function loadWorker(file: string, name?: string): Promise<WorkerModule> {
  const module = await importFile(file);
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

async function importFile(file: string): Promise<Exports> {
  if (!existsSync(file)) throw new Error('there is no such file');
  try {
    if (RUNS_TYPESCRIPT || !/\.([cm]?tsx?|jsx)$/.test(file)) return await import(pathToFileURL(file).href);
    return await runTypeScript(file);
  } catch (error) {
    if (error instanceof Error && error.name === 'SyntaxError') await addPlace(error, file);
    throw error;
  }
}

/** Node puts the line of a syntax error above the stack for CommonJS, and nowhere for an ES module. */
async function addPlace(error: Error, file: string): Promise<void> {
  if (RUNS_TYPESCRIPT || /:\d+:\d+\)$/.test(error.message)) return;
  const [, location, line] = /^((?:file:|\/|\w:\\).*):(\d+)\n/.exec(error.stack ?? '') ?? [];
  const place = location
    ? `${location.startsWith('file:') ? fileURLToPath(location) : location}:${line}`
    : await import('#typescript').then(({ findSyntaxError }) => findSyntaxError(file)).catch(() => undefined);
  if (!place) return;
  error.stack = error.stack?.replace(`SyntaxError: ${error.message}`, (header) => `${header} (${place})`);
  error.message += ` (${place})`;
}
