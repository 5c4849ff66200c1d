import { type Command, Option } from 'commander';
import { addBatchFlags, type BatchFlags } from '../batch.js';

export interface ExecFlags extends BatchFlags {
  shell?: boolean;
  dryRun?: boolean;
  progress?: string;
  json?: boolean;
}

const HELP = `
Placeholders: {} the item, {.} without its extension, {/} its base name, {//} its folder, {/.} its base name without
the extension, {#} its number from 1, {name} a column or field. With none, the item is the last argument.

Each command's standard output is printed whole, in input order. Its standard error is printed above the board.
Exit status: 0 all succeeded, 1 a command failed, 2 bad usage or input, 130 interrupted, 143 terminated.

Examples:
  find . -name '*.log' -print0 | threadboard exec -0 --journal gz.journal -- gzip -9 {}
  threadboard exec --glob '*.iso' --progress '(?<percent>\\d+)%' -- ./convert {} {.}.img
  threadboard exec --glob '*.csv' --shell -- 'sort {} | uniq > {.}.sorted'`;

export function addExec(program: Command): void {
  const command = program
    .command('exec')
    .description('run a command for each item, and print its output in input order')
    .argument('<command...>', 'the program and its arguments, with placeholders')
    .usage('[options] -- <command> [arguments...]')
    .option('--shell', 'run the command as a script of sh, or of cmd.exe on Windows')
    .addOption(new Option('--dry-run', 'print the commands, and run none').conflicts('json'))
    .option('--progress <regex>', 'make a bar from the named groups percent, or value and target')
    .option('--json', 'print a line of JSON for each item, with its exit status and output');
  addBatchFlags(command, 'how many commands at once');
  command.addHelpText('after', HELP).action(async (words: string[], flags: ExecFlags) => {
    // In `exec grep -c 5`, the flag would be taken for this program's.
    if (process.argv.slice(-words.length).some((word, at) => word !== words[at])) {
      throw new Error('Put the flags of exec first, then --, and then the command');
    }
    const { exec } = await import('./exec.js');
    await exec(words, flags);
  });
}
