import { type Command, Option } from 'commander';
import { aName, integerFrom, type Rule } from '../../base/check.js';
import { addBatchFlags, type BatchFlags } from '../batch.js';
import { aliasOf, checked, collect, concurrencyOption } from '../flags.js';

export interface ExecFlags extends BatchFlags {
  shell?: boolean;
  shellPath?: string;
  replace?: string;
  literal?: string[];
  maxArgs?: number;
  xargs?: boolean;
  pipe?: boolean;
  block?: number;
  tag?: boolean;
  lineBuffer?: boolean;
  keepOrder?: boolean;
  progress?: string;
  json?: boolean;
}

const aBlockSize: Rule = [
  'a size from 1 to 1G, such as 500k or 10M',
  (bytes) => typeof bytes === 'number' && bytes >= 1 && bytes <= 2 ** 30,
];

/** As in GNU parallel, K, M and G are powers of 1,024, and k, m and g of 1,000. Other text stays as it is. */
function toBytes(text: string): number | string {
  const [, count, unit, binary] = /^(\d+(?:\.\d+)?)([kmgKMG]?)(i?)B?$/.exec(text) ?? [];
  if (count === undefined) return text;
  const base = binary || unit === unit.toUpperCase() ? 1024 : 1000;
  return Math.floor(Number(count) * base ** ['', 'k', 'm', 'g'].indexOf(unit.toLowerCase()));
}

function parseArgFile(file: string, earlier: readonly string[] = []): string[] {
  if (earlier.length === 0) return [file];
  throw new Error(
    'In GNU parallel, a second -a gives every combination, for which exec has --each. ' +
      'To read the files in turn, give each with --input',
  );
}

/** The flags that say how to read items, which `--pipe` does not do. */
const ITEM_FLAGS = ['glob', 'each', 'format', 'delimiter', 'quote', 'escape', 'skip', 'encoding', 'xargs'];

export function addExecFlags(command: Command): void {
  const toLiteral = (text: string, earlier?: string[]): string[] =>
    text === '' ? (earlier ?? []) : collect(text, earlier);
  command
    .option('--shell', 'run the command as a script of sh, or of cmd.exe on Windows')
    .addOption(
      checked('--shell-path <path>', 'run the script with this shell, such as bash', aName, String).implies({
        shell: true,
      }),
    )
    .addOption(
      checked(
        '-I, --replace <text>',
        'this text stands for the item, and braces are left alone',
        aName,
        String,
      ),
    )
    .option(
      '--literal <text>',
      "this text, such as '{3}', is never a placeholder; may be repeated",
      toLiteral,
    )
    .addOption(checked('-n, --max-args <n>', 'give each command up to this many items', integerFrom(1)))
    .option('-X, --xargs', 'give each command as many items as fit, spread over the lanes')
    .addOption(
      new Option('--pipe', "feed blocks of whole lines to the commands' standard input").conflicts(
        ITEM_FLAGS,
      ),
    )
    .addOption(checked('--block <size>', 'the size of a block of --pipe (default: 1M)', aBlockSize, toBytes))
    .addOption(new Option('--tag', 'start each line of output with its item and a tab').conflicts('json'))
    .addOption(new Option('--line-buffer', 'print each line as soon as it is complete').conflicts('json'))
    .addOption(
      new Option('-k, --keep-order', 'print output in input order, as is the default').conflicts('unordered'),
    )
    .addOption(new Option('--dry-run', 'print the commands, and run none').conflicts('json'))
    .option('--progress <regex>', 'make a bar from the named groups percent, or value and target')
    .option('--json', 'print a line of JSON for each item, with its exit status and output');
  addBatchFlags(command, 'how many commands at once');
  command
    .addOption(concurrencyOption('-P <n>', 'the same as -c'))
    .addOption(aliasOf('input', new Option('-a <file>', 'the same as -i').argParser(parseArgFile)));
}
