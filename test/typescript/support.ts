import { join } from 'node:path';
import { map } from '../../src/index.js';
import { folderWith } from '../support/files.js';
import { plainBoard } from '../support/pools.js';

export const tsconfig = (compilerOptions: object) => JSON.stringify({ compilerOptions });

/** Runs the first of `files` as the worker, on the item 2. */
export function runProject(files: Record<string, string>) {
  const [folder, { board, text }] = [folderWith(files), plainBoard()];
  const worker = join(folder, Object.keys(files)[0]);
  return { folder, worker, logs: text, result: map(worker, [2], { board }).then(([result]) => result) };
}
