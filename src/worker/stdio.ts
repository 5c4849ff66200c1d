import { lazy } from '../base/lazy.js';
import type { Terminals, TextMessage } from '../wire/messages.js';
import { needRoomToWrite } from '../wire/stack-room.js';

const tty = lazy<typeof import('node:tty')>('node:tty');

const TERMINAL_METHODS = [
  'getColorDepth',
  'hasColors',
  'getWindowSize',
  'cursorTo',
  'moveCursor',
  'clearLine',
  'clearScreenDown',
] as const;

/** Escapes that leave their line or set a mode, as a spinner's do. They are removed, since workers share the terminal. */
const CURSOR_ESCAPES = /\x1b(?:\[[\d;?]*[ABEFHJfhl]|[78])/g;

/**
 * Sends this thread's standard streams through `print`. Node's own forwarding waits for the thread's event loop
 * after the first write, so a busy worker's lines would show late, out of order with its logs, or not at all.
 */
export function redirectStdio(
  print: (output: TextMessage & { type: 'output' }) => void,
  terminals: Terminals = {},
): void {
  for (const stream of ['stdout', 'stderr'] as const) {
    const size = terminals[stream];
    if (size) poseAsTerminal(process[stream], size, stream === 'stdout' ? 1 : 2);
    const { write } = process[stream];
    process[stream].write = (...args: unknown[]): boolean => {
      // A stream that overflows the stack in the middle of a write holds back all later writes.
      needRoomToWrite();
      return Reflect.apply(write, process[stream], args);
    };
    process[stream]._writev = undefined;
    process[stream]._write = (chunk: string | Uint8Array, encoding, done): void => {
      const bytes =
        typeof chunk === 'string' && !/^utf-?8$/i.test(encoding) ? Buffer.from(chunk, encoding) : chunk;
      // A small Buffer is a view of a large pool, all of which would be cloned.
      const text =
        typeof bytes !== 'string' ? new Uint8Array(bytes) : size ? bytes.replace(CURSOR_ESCAPES, '') : bytes;
      print({ type: 'output', stream, text });
      done();
    };
  }
}

/** `console`, `util.styleText` and most libraries colour their text only for a stream that says it is a terminal. */
function poseAsTerminal(stream: NodeJS.WriteStream & { fd?: number }, size: object, fd: number): void {
  Object.assign(stream, { isTTY: true }, size);
  // Some libraries, such as `debug`, ask `tty.isatty(stream.fd)` instead. A thread's streams have no descriptor.
  if (stream.fd === undefined) Object.assign(stream, { fd });
  for (const name of TERMINAL_METHODS) {
    Reflect.set(stream, name, (...args: unknown[]) =>
      Reflect.apply(tty().WriteStream.prototype[name], stream, args),
    );
  }
}
