import { fstatSync } from 'node:fs';
import { interceptWrites } from './streams.js';

const listeners = new Set<() => void>();
let release: (() => void) | undefined;

/** Whether another program reads standard output. It may print to the terminal, where a live board cannot see it. */
export function feedsAProgram(): boolean {
  try {
    const stats = fstatSync(1);
    return stats.isFIFO() || stats.isSocket();
  } catch {
    return false;
  }
}

/** Calls `listener` just before each write to standard output, until the returned function is called. */
export function beforeStdoutWrite(listener: () => void): () => void {
  listeners.add(listener);
  release ??= interceptWrites(process.stdout, (chunk, write) => {
    if (chunk.length > 0) for (const each of listeners) each();
    return write();
  });
  return () => {
    listeners.delete(listener);
    if (listeners.size > 0) return;
    release?.();
    release = undefined;
  };
}
