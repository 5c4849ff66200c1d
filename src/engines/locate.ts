import { existsSync, readdirSync } from 'node:fs';
import { dirname, isAbsolute, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { check, type Rule } from '../base/check.js';
import { packageRequire } from '../base/lazy.js';
import { fingerprintOf } from '../define/fingerprint.js';
import { nameOf } from '../define/name.js';
import { definitionOf } from '../define/registry.js';
import { startChain } from '../define/self-start.js';
import type { LoadOptions } from '../wire/load-options.js';

export const SHIPPED_PREFIX = 'threadboard/workers/';

/** Where a pool's function is, and how a worker loads it. */
export interface WorkerLocation {
  readonly file: string;
  readonly name: string;
  readonly loadOptions?: LoadOptions;
}

const aWorker: Rule = [
  'a path, a file URL or the result of `defineWorker`',
  (worker) =>
    worker instanceof URL ? worker.protocol === 'file:' : typeof worker === 'string' && worker !== '',
];

const noExportName: Rule = [
  'left out for a defined worker, which is one function already',
  (name) => name === undefined,
];

/** The file that every thread starts from. */
export function threadEntry(): string {
  return packageRequire().resolve('#thread');
}

function shippedFolder(): string {
  return join(dirname(threadEntry()), 'workers');
}

export function shippedWorkers(): string[] {
  return readdirSync(shippedFolder()).flatMap((file) => /^(.*)\.js$/.exec(file)?.[1] ?? []);
}

/** Locates the `worker` argument of a public call. `name` is that call's option. */
export function resolveWorker(worker: unknown, name: string | undefined): WorkerLocation {
  const startedBy = startChain();
  const definition = definitionOf(worker);
  if (definition) {
    check('name', name, noExportName);
    const defined = {
      ...nameOf(definition),
      fingerprint: fingerprintOf(definition),
      args: process.argv.slice(2),
    };
    return { file: definition.file, name: defined.name, loadOptions: { startedBy, defined } };
  }
  if (typeof worker === 'function') {
    throw new TypeError(
      'A function cannot be sent to a worker. Wrap it in `defineWorker(import.meta, fn)` at the top level of its file, ' +
        'or use `mapAsync(fn, items)` for work that waits for I/O and can stay on this thread',
    );
  }
  const file = locateWorker(worker as string | URL);
  const isRelative =
    typeof worker === 'string' &&
    !isAbsolute(worker) &&
    !worker.startsWith('file:') &&
    !worker.startsWith(SHIPPED_PREFIX);
  const relative = isRelative ? { path: worker, cwd: process.cwd() } : undefined;
  return { file, name: name ?? 'default', loadOptions: { startedBy, relative } };
}

/** The absolute path of a worker module. If a `.js` file does not exist and its `.ts` source does, it is the source. */
export function locateWorker(worker: string | URL): string {
  check('worker', worker, aWorker);
  if (typeof worker === 'string' && worker.startsWith(SHIPPED_PREFIX)) {
    return join(shippedFolder(), `${worker.slice(SHIPPED_PREFIX.length)}.js`);
  }
  const file = worker instanceof URL || worker.startsWith('file:') ? fileURLToPath(worker) : resolve(worker);
  const source = file.replace(/\.([cm]?)js$/, '.$1ts');
  return !existsSync(file) && existsSync(source) ? source : file;
}

/** A name for a worker's file that does not change when the file is compiled or threadboard is installed elsewhere. */
export function stableName(file: string): string {
  const compiled = file.replace(/\.([cm]?)ts$/, '.$1js');
  const folder = shippedFolder();
  return dirname(file) === folder
    ? SHIPPED_PREFIX + compiled.slice(folder.length + 1, -'.js'.length)
    : compiled;
}
