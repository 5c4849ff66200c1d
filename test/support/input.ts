import { writeFileSync } from 'node:fs';
import { join, sep } from 'node:path';
import type { InputFlags } from '../../src/cli/input/flags.js';
import { openItems } from '../../src/cli/input/items.js';
import { folderWith, tempFolder } from './files.js';

/** Reads a file as `--input` does, in this process. Messages name it without its folder. */
export async function readInput(name: string, content: string | Uint8Array, flags: InputFlags = {}) {
  const folder = tempFolder();
  const input = join(folder, name);
  const shorten = (text: string) => text.replace(folder + sep, '');
  const [items, notices]: [unknown[], string[]] = [[], []];
  writeFileSync(input, content);
  try {
    const opened = await openItems([], { ...flags, input: [input] }, (notice) =>
      notices.push(shorten(notice)),
    );
    for await (const item of opened.items) items.push(item);
    return { items, total: opened.total, notices };
  } catch (error) {
    throw new Error(shorten((error as Error).message));
  }
}

/** The path of a new file with this content. */
export const fileWith = (name: string, content: string | Uint8Array) =>
  join(folderWith({ [name]: content }), name);

export async function collect<Item>(items: Iterable<Item> | AsyncIterable<Item>) {
  const collected: Item[] = [];
  for await (const item of items) collected.push(item);
  return collected;
}
