import { type BlockOptions, readBlocks } from '../../exec/blocks.js';
import { groupItems } from '../../exec/groups.js';
import { maxCommandSize } from '../../exec/limits.js';
import { adviceOnItemList } from '../../exec/mistakes.js';
import { eachItem } from '../../exec/rows.js';
import { type ByteSource, fileSource, readChunks, STANDARD_INPUT } from '../../files/bytes.js';
import { inputError } from '../../files/errors.js';
import { checkInputFlags } from '../input/flags.js';
import { type Items, openItems } from '../input/items.js';
import type { ExecFlags } from './flags.js';
import type { ExecPlan } from './plan.js';

const DEFAULT_BLOCK_SIZE = 2 ** 20;

/** The blocks of `--pipe`. A block never spans two files, so a file's last line need not have a line end. */
function openBlocks(flags: ExecFlags): Items {
  checkInputFlags([], flags);
  const { input: paths = ['-'], maxArgs: maxLines = Infinity } = flags;
  if (!flags.input && process.stdin.isTTY) {
    throw new Error('There are no lines for --pipe: give them with --input FILE, or on standard input');
  }
  // With -n alone, a block has that many lines whatever their size, as long as they fit in memory.
  const size = flags.block ?? (maxLines < Infinity ? 256 * DEFAULT_BLOCK_SIZE : DEFAULT_BLOCK_SIZE);
  const options: BlockOptions = { size, maxLines, terminator: flags.null ? 0 : 10 };
  const inputs = paths.map((path): { name: string; source: ByteSource } =>
    path === '-'
      ? { name: 'standard input', source: STANDARD_INPUT }
      : { name: path, source: fileSource(path, { name: path }) },
  );
  let stream: ReturnType<ByteSource['open']> | undefined;

  async function* bytesOf(source: ByteSource): AsyncIterable<Buffer> {
    const opened = source.open();
    stream = opened;
    for await (const { bytes } of readChunks({ ...source, open: () => opened })) yield bytes;
  }
  async function* blocks(): AsyncIterable<Buffer> {
    for (const { name, source } of inputs) {
      try {
        yield* readBlocks(bytesOf(source), options);
      } catch (error) {
        throw inputError({ name }, error);
      }
    }
  }
  return {
    items: blocks(),
    files: paths.map((path) => (path === '-' ? 0 : path)),
    close: () => stream?.destroy(),
  };
}

/** Reads the first item, to learn whether there is one. Returns all the items, or undefined if there are none. */
async function unlessEmpty(items: Items['items']): Promise<AsyncIterable<unknown> | undefined> {
  const rest = eachItem(items);
  const first = await rest.next();
  async function* all(): AsyncIterable<unknown> {
    yield first.value;
    yield* rest;
  }
  return first.done ? undefined : all();
}

/** Opens what the commands get, one each: items, groups of items, or blocks of lines. */
export async function openCommandItems(plan: ExecPlan, notify: (notice: string) => void): Promise<Items> {
  const { words, flags, template, concurrency } = plan;
  const advice = adviceOnItemList(words, { literals: flags.literal });
  if (advice && !flags.input && !flags.glob && !flags.each && process.stdin.isTTY) throw new Error(advice);
  const input = flags.pipe
    ? openBlocks(flags)
    : await openItems(undefined, { ...flags, acceptsInvalidNames: true }, notify);

  let { items, total } = input;
  if (Array.isArray(items)) total = items.length;
  if (advice) {
    const some = await unlessEmpty(items);
    if (!some) throw new Error(advice);
    notify(advice);
    items = some;
  }
  const { groupSize } = template;
  if (groupSize !== undefined) {
    const lanes = flags.xargs ? concurrency : 1;
    items = groupItems(eachItem(items), { template, maxItems: groupSize, maxBytes: maxCommandSize(), lanes });
    total = flags.xargs || total === undefined ? undefined : Math.ceil(total / groupSize);
  }
  if (items === input.items) return input;
  // `--trace` must not overwrite a file that an item names, and can no longer see the items themselves.
  const named = Array.isArray(input.items) ? input.items.filter((item) => typeof item === 'string') : [];
  const files = [...(input.files ?? []), ...named];
  return { items, total, files, isIncomplete: input.isIncomplete, close: () => input.close() };
}
