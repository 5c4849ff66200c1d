import type { TextMessage } from '../wire/messages.js';

/**
 * Sends this thread's standard streams through `say`. Node's own forwarding waits for the thread's event loop
 * after the first write, so a busy worker's lines would show late, out of order with its logs, or not at all.
 */
export function redirectStdio(say: (message: TextMessage) => void): void {
  for (const stream of ['stdout', 'stderr'] as const) {
    process[stream]._writev = undefined;
    process[stream]._write = (chunk: string | Uint8Array, encoding, done): void => {
      const bytes =
        typeof chunk === 'string' && !/^utf-?8$/i.test(encoding) ? Buffer.from(chunk, encoding) : chunk;
      // A small Buffer is a view of a large pool, all of which would be cloned.
      say({ type: 'output', stream, text: typeof bytes === 'string' ? bytes : new Uint8Array(bytes) });
      done();
    };
  }
}
