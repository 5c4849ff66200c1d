import { encodeFileName, showInvalidBytes } from '../files/encoding.js';
import { nameOf } from '../watch/label.js';
import { argumentOf } from './placeholders.js';
import type { TemplateOptions } from './template.js';

/** The name of a command's row. An item that has no name goes by its number, which counts from 1 as `{#}` does. */
export function rowLabel(item: unknown, index: number, options: TemplateOptions): string {
  const { itemKind, groupSize } = options;
  if (itemKind === 'block') return `block ${index + 1}`;
  const [first, ...others] = groupSize === undefined ? [item] : (item as unknown[]);
  const isPlain = itemKind === 'combination' || typeof first === 'string' || typeof first === 'number';
  const name = isPlain ? showInvalidBytes(wordsOf(first).join(' ')) : (nameOf(first) ?? `#${index + 1}`);
  return others.length > 0 ? `${name} and ${others.length} more` : name;
}

const wordsOf = (item: unknown): string[] =>
  typeof item === 'object' && item !== null ? Object.values(item).flatMap(wordsOf) : [argumentOf(item)];

/** What `--tag` puts before each line: the item's values, or a block's number, and a tab. */
export function tagOf(task: { readonly index: number }, item: unknown, options: TemplateOptions): Buffer {
  const tag = options.itemKind === 'block' ? task.index + 1 : wordsOf(item).join(' ');
  return Buffer.from(encodeFileName(`${tag}\t`));
}
