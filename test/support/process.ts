import { type SpawnOptions, spawn } from 'node:child_process';
import { onTestFinished, vi } from 'vitest';
import { root } from './files.js';

type Options = SpawnOptions & { input?: string | Uint8Array };

/** Waits for something that another thread or process does. */
export const until = <T>(condition: () => T) => vi.waitUntil(condition, { timeout: 30_000, interval: 10 });

/** Starts a program with piped output, which it collects. Without `input`, standard input stays open. */
export function start(command: string, args: string[], { input, env, ...options }: Options = {}) {
  const child = spawn(command, args, { cwd: root, env: { ...process.env, ...env }, ...options });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'] as const) {
    child[name]?.setEncoding('utf8').on('data', (text) => {
      output[name] += text;
    });
  }
  // The program may exit without reading its input.
  child.stdin?.on('error', () => {});
  if (input !== undefined) child.stdin?.end(input);
  onTestFinished(() => void child.kill('SIGKILL'));

  const ended = new Promise<typeof output & { code: number | null; signal: string | null }>(
    (resolve, reject) => {
      child.on('error', reject).on('close', (code, signal) => resolve({ ...output, code, signal }));
    },
  );
  return { child, output, ended };
}

export const run = (command: string, args: string[], options: Options = {}) =>
  start(command, args, { input: '', ...options }).ended;

export const node = (args: string[], options?: Options) => run(process.execPath, args, options);

/** The arguments with which Node runs `code` as a module. It can import `threadboard`. */
export const script = (code: string) => ['--input-type=module', '-e', code];
