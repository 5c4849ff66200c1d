import type { Display } from '../display/board/display.js';
import { type Stream, sizeOf } from '../display/terminal/detect.js';
import type { Terminals, TextMessage } from '../wire/messages.js';

/** Prints a worker's text. It returns a promise while there is no room for more. */
export function printMessage(display: Display, message: TextMessage): Promise<void> | undefined {
  if (message.type === 'output') return display.relay(message.stream, message.text, message.index);
  return display.log(message.text, message.type === 'log' ? message.index : undefined, true);
}

/** The sizes of the terminals that a worker's streams end up on. A stream that is redirected has none. */
export function terminalsOf(display: Display): Terminals {
  const sizeIfTerminal = (own: Stream, target: Stream) =>
    own.isTTY && target.isTTY ? sizeOf(target) : undefined;
  return {
    stdout: sizeIfTerminal(process.stdout, display.stdout),
    stderr: sizeIfTerminal(process.stderr, process.stderr),
  };
}
