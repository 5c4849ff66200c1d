import { reasonOf } from '../../display/text/describe.js';
import { parseJson } from '../../files/json.js';
import { isTableFormat } from '../../files/options.js';
import { combinations, countCombinations } from './each.js';
import { InputFiles } from './files.js';
import { checkInputFlags, type InputFlags } from './flags.js';
import { findPaths } from './glob.js';

/** The items of a command. */
export interface Items {
  /** A `RecordSource` if they are the lines or rows of files. */
  readonly items: Iterable<unknown> | AsyncIterable<unknown>;
  readonly total?: number | undefined;
  /** The paths or descriptors that the items are read from or may name, which the output must not overwrite. */
  readonly files?: readonly (string | number)[];
  /** For tables: the names in their headers, once those are read. An object would reorder names such as `2024`. */
  readonly columns?: readonly string[] | undefined;
  /** For tables: the delimiter of the first, once it is read. */
  readonly delimiter?: string | undefined;
  /** Whether some items could not be listed. That has been reported, and the run must end with status 1. */
  readonly isIncomplete?: boolean;
  /** Releases the file or pipe, even in the middle of a read. */
  close(): void;
}

function parseArgument(argument: string, index: number): unknown {
  try {
    return parseJson([argument], 1);
  } catch (error) {
    throw new Error(`Cannot read item ${index}: ${reasonOf(error)}`);
  }
}

function parseArguments(args: readonly string[], { format = 'text' }: InputFlags): readonly unknown[] {
  return format === 'text' ? args : args.map(parseArgument);
}

/**
 * Opens the items of a command: its arguments, the files that match `--glob`, or the contents of files or standard input.
 * `args` is `undefined` for a command that takes no items as arguments.
 */
export async function openItems(
  args: readonly string[] | undefined,
  flags: InputFlags,
  onNotice: (notice: string) => void,
): Promise<Items> {
  checkInputFlags(args ?? [], flags);
  if (flags.glob) {
    const { paths, problems } = await findPaths(flags.glob);
    for (const problem of problems) onNotice(problem);
    return { items: paths, isIncomplete: problems.length > 0, close() {} };
  }
  if (flags.each?.length === 1) return { items: parseArguments(flags.each[0], flags), close() {} };
  if (flags.each) {
    const lists = flags.each.map((list) => parseArguments(list, flags));
    return {
      items: combinations(lists),
      total: countCombinations(lists),
      files: flags.each.flat(),
      close() {},
    };
  }
  if (args?.length) return { items: parseArguments(args, flags), close() {} };
  if (!flags.input && process.stdin.isTTY) {
    const ways = `${args ? 'as arguments, ' : 'with --each, '}with --input FILE or --glob PATTERN, or on standard input`;
    throw new Error(`There are no items: give them ${ways}`);
  }

  const paths = flags.input ?? ['-'];
  const files = await InputFiles.open(paths, flags, onNotice);
  return {
    items: files.items(),
    total: await files.count(),
    files: paths.map((path) => (path === '-' ? 0 : path)),
    columns: isTableFormat(flags.format) ? files.columns : undefined,
    get delimiter() {
      return files.delimiter;
    },
    close: () => files.close(),
  };
}
