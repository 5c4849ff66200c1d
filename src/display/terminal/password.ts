import { emitKeypressEvents, type Key } from 'node:readline';
import { PassThrough } from 'node:stream';
import { cut } from '../text/cells.js';
import type { Stream } from './detect.js';
import { print, Screen } from './screen.js';

let asking = false;

/** Shows `prompt` on `output` and reads a line from the terminal without echoing it. */
export async function readPassword(prompt: string, output: Stream): Promise<string> {
  const input = process.stdin;
  if (!input.isTTY) throw new Error('Cannot ask for a password: standard input is not a terminal');
  if (asking) throw new Error('Cannot ask for a password: another prompt is still open');

  const text = cut(prompt, Infinity);
  const screen = Screen.find(output);
  const { isRaw, readableFlowing } = input;
  let password: string | undefined;
  asking = true;
  input.setRawMode(true);
  try {
    if (screen) screen.setPrompt(text);
    else print(output, text);
    password = await readKeys(input);
  } finally {
    asking = false;
    input.setRawMode(isRaw);
    if (!readableFlowing) input.pause();
    screen?.setPrompt('');
    print(output, screen ? `${text}\n` : '\n');
  }
  if (password !== undefined) return password;

  // In raw mode the terminal sends no signal for Ctrl-C, so send it here.
  process.kill(process.pid, 'SIGINT');
  throw new Error('The password prompt was interrupted');
}

/** The line that was typed, or `undefined` after Ctrl-C. */
function readKeys(input: NodeJS.ReadStream): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    const typed: string[] = [];
    // Decoding keys leaves listeners behind, so it happens on a stream of our own.
    const keys = new PassThrough();
    const feed = (chunk: Buffer | string): boolean => keys.write(chunk);
    const end = (settle: () => void): void => {
      input.off('data', feed).off('end', closed);
      keys.removeAllListeners('keypress');
      settle();
    };
    const closed = (): void => end(() => reject(new Error('The input ended before a password was entered')));

    emitKeypressEvents(keys);
    keys.on('keypress', (character: string | undefined, { name, ctrl }: Key) => {
      if (name === 'return' || name === 'enter') end(() => resolve(typed.join('')));
      else if (name === 'backspace') typed.pop();
      else if (ctrl && name === 'c') end(() => resolve(undefined));
      else if (ctrl && name === 'd' && typed.length === 0) closed();
      else if (ctrl && name === 'u') typed.length = 0;
      else if (character && !ctrl) typed.push(character);
    });
    input.on('data', feed).on('end', closed).resume();
  });
}
