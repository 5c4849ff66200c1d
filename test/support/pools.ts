import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { type BatchError, Board, Pool, type PoolOptions } from '../../src/index.js';
import { fixture, tempFolder } from './files.js';
import { pipe } from './terminal.js';

export const TASKS = fixture('tasks.js');

export const range = (length: number) => Array.from({ length }, (_, at) => at);

/** Keeps this thread from its event loop. */
export const block = (ms: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export async function toArray<Item>(items: AsyncIterable<Item>) {
  const array: Item[] = [];
  for await (const item of items) array.push(item);
  return array;
}

export const rejection = <Reason = BatchError>(promise: Promise<unknown>) =>
  promise.then(
    () => Promise.reject(new Error('Expected a rejection')),
    (reason: Reason) => reason,
  );

/** A board that prints plain lines into memory. */
export function plainBoard() {
  const output = pipe();
  const board = new Board({ stream: output.stream });
  onTestFinished(() => board.stop());
  return { board, ...output };
}

/** Two threads that run one export of the `tasks` fixture. */
export function poolOf(name: string, options: PoolOptions = {}) {
  const pool = new Pool(TASKS, { name, concurrency: 2, board: plainBoard().board, ...options });
  onTestFinished(() => pool.close());
  return pool;
}

/** The files through which a test follows and holds the `act` worker. */
export function stage() {
  const folder = tempFolder();
  const [trace, gate] = [join(folder, 'trace'), join(folder, 'gate')];
  const traced = () => (existsSync(trace) ? readFileSync(trace, 'utf8').split('\n').slice(0, -1) : []);
  return { folder, trace, gate, traced, open: () => writeFileSync(gate, '') };
}
