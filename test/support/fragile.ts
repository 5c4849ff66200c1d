import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Pool, type PoolOptions } from '../../src/index.js';
import { fixture } from './files.js';
import { plainBoard, stage } from './pools.js';

export const FRAGILE = fixture('fragile.js');

/** The files that control the `fragile` fixture, and what its hooks have done. */
export function fragileStage() {
  const files = stage();
  const log = join(files.folder, 'events');
  const events = (kind: string) =>
    (existsSync(log) ? readFileSync(log, 'utf8').split('\n') : []).filter((line) => line.startsWith(kind));
  return {
    ...files,
    events,
    set: (name: string) => writeFileSync(join(files.folder, name), ''),
    clear: (name: string) => rmSync(join(files.folder, name)),
  };
}

/** A pool of the `fragile` fixture. `flags` are set before it starts. */
export function fragilePool(options: PoolOptions, ...flags: string[]) {
  const files = fragileStage();
  for (const flag of flags) files.set(flag);
  const { board, lines } = plainBoard();
  const errors: Error[] = [];
  const workerData = { folder: files.folder };
  const pool = new Pool(FRAGILE, { workerData, board, onError: (error) => errors.push(error), ...options });
  onTestFinished(() => pool.close({ force: true }));
  return { ...files, pool, lines, errors };
}
