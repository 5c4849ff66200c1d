import { join } from 'node:path';
import { root } from './files.js';
import { node, start } from './process.js';

export const CLI = join(root, 'dist/cli.js');

export const parseLines = (text: string) =>
  text
    .split('\n')
    .slice(0, -1)
    .map((line) => JSON.parse(line));

export const toJsonLines = (values: unknown[]) =>
  values.map((value) => `${JSON.stringify(value)}\n`).join('');

export const threadboard = (args: string[], options?: Parameters<typeof node>[1]) =>
  node([CLI, ...args], options);

export const startThreadboard = (args: string[], options?: Parameters<typeof node>[1]) =>
  start(process.execPath, [CLI, ...args], options);

/** The arguments that run the `act` worker over JSON Lines. */
export const ACT = ['run', 'test/fixtures/tasks.js', '--name', 'act', '--format', 'jsonl', '-c', '2'];
