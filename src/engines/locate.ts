import { existsSync, readdirSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { check, type Rule } from '../base/check.js';
import { packageRequire } from '../base/lazy.js';

export const SHIPPED_PREFIX = 'threadboard/workers/';

const aWorker: Rule = [
  'a path or a file URL',
  (worker) =>
    worker instanceof URL ? worker.protocol === 'file:' : typeof worker === 'string' && worker !== '',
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

/** The absolute path of a worker. A `.js` name finds its `.ts` source where only that exists. */
export function locateWorker(worker: string | URL): string {
  check('worker', worker, aWorker);
  if (typeof worker === 'string' && worker.startsWith(SHIPPED_PREFIX)) {
    return join(shippedFolder(), `${worker.slice(SHIPPED_PREFIX.length)}.js`);
  }
  const file = worker instanceof URL || worker.startsWith('file:') ? fileURLToPath(worker) : resolve(worker);
  const source = file.replace(/\.([cm]?)js$/, '.$1ts');
  return !existsSync(file) && existsSync(source) ? source : file;
}

/** A name for a worker file that stays the same once it is compiled, or once this package is installed elsewhere. */
export function stableName(file: string): string {
  const compiled = file.replace(/\.([cm]?)ts$/, '.$1js');
  const folder = shippedFolder();
  return dirname(file) === folder
    ? SHIPPED_PREFIX + compiled.slice(folder.length + 1, -'.js'.length)
    : compiled;
}
