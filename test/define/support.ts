import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { folderWith, root } from '../support/files.js';
import { node } from '../support/process.js';

export const IMPORTS = `import { defineWorker, isMain, map, Pool, processes, stream, sweep } from 'threadboard';`;

/** Prints the result of a promise as a line of JSON, or the message of its error. */
export const SHOW = `const show = (promise) => promise.catch((error) => error.message).then((it) => console.log(JSON.stringify(it)));`;

/** A folder with these files, in which `threadboard` is installed. */
export function project(files: Record<string, string>) {
  const cwd = folderWith(files);
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(root, join(cwd, 'node_modules/threadboard'), 'junction');
  return cwd;
}

/** Runs Node in a project, and parses each line that it prints. */
export async function printed(cwd: string, ...args: string[]) {
  const { stdout, stderr, code } = await node(args, { cwd });
  if (code !== 0) throw new Error(`Exit code ${code}: ${stderr}`);
  return stdout
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));
}

/** Runs one ES module, whose line numbers are those of `source`. */
export const runProgram = (source: string, ...args: string[]) =>
  printed(project({ 'main.mjs': `${IMPORTS} ${SHOW} ${source}` }), 'main.mjs', ...args);
