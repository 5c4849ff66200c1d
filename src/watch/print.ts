import type { Display } from '../board/display.js';
import type { TextMessage } from '../wire/messages.js';

/** Prints a worker's text. It returns a promise while there is no room for more. */
export function printMessage(display: Display, message: TextMessage): Promise<void> | undefined {
  return message.type === 'output' ? display.relay(message.stream, message.text) : display.log(message.text);
}
