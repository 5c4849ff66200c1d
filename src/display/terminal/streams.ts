import type { Stream } from './detect.js';

export type StreamChunk = string | Uint8Array;

const ignore = (): void => {};
const guards = new WeakMap<Stream, (error?: Error | null) => void>();
const drains = new WeakMap<Stream, Promise<void>>();

/** Writes without letting a closed pipe end the process, as `console.log` does. */
export function writeQuietly(stream: Stream, chunk: StreamChunk): void {
  if (stream.writable === false) return;
  let guard = guards.get(stream);
  if (!guard) {
    // A failed write calls back first and then emits 'error', which is fatal with no listener.
    guard = (error) => {
      if (error && !stream.listeners('error').includes(ignore)) stream.once('error', ignore);
    };
    guards.set(stream, guard);
  }
  stream.write(chunk, guard);
}

export function isFull(stream: Stream): boolean {
  // After its reader has gone, a standard stream resets itself: it is empty, but waits for a drain that never comes.
  return stream.writableNeedDrain === true && stream.writable && stream.writableLength !== 0;
}

/** `undefined` if the stream has room. Otherwise a promise that resolves when it drains or closes. */
export function whenRoom(stream: Stream): Promise<void> | undefined {
  if (!isFull(stream)) return undefined;
  let drain = drains.get(stream);
  if (!drain) {
    drain = new Promise((resolve) => {
      const done = (): void => {
        stream.off('drain', done).off('close', done);
        drains.delete(stream);
        resolve();
      };
      stream.on('drain', done).on('close', done);
    });
    drains.set(stream, drain);
  }
  return drain;
}

/** Runs each write to `stream` through `around`, until the returned function is called. */
export function interceptWrites(
  stream: Stream,
  around: (chunk: StreamChunk, write: () => boolean) => boolean,
): () => void {
  const original = stream.write;
  const inherited = !Object.hasOwn(stream, 'write');
  let active = true;

  function intercepted(...args: unknown[]): boolean {
    const write = (): boolean => Reflect.apply(original, stream, args);
    const [chunk] = args;
    return active && (typeof chunk === 'string' || chunk instanceof Uint8Array)
      ? around(chunk, write)
      : write();
  }

  stream.write = intercepted;
  return () => {
    active = false;
    // If other code has wrapped this wrapper, it cannot be removed, so it stays and forwards every write.
    if (stream.write !== intercepted) return;
    if (inherited) Reflect.deleteProperty(stream, 'write');
    else stream.write = original;
  };
}
