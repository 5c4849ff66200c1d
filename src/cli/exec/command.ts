import type { Command } from 'commander';
import { addExecFlags, type ExecFlags } from './flags.js';
import { explainUsageError } from './gnu-flags.js';

const HELP = `
Placeholders: {} the item, {.} without its extension, {/} its base name, {//} its folder, {/.} its base name without
the extension, {#} its number from 1, {%} its lane from 1, {name} or {2} a column or field.
With no placeholder, the item is the last argument.

Each command's standard output is printed whole, in input order. Its standard error is printed above the board.
Exit status: 0 all succeeded, 1 a command failed, 2 bad usage or input, 130 interrupted, 143 terminated.

Examples:
  threadboard exec --each *.log -- gzip -9
  find . -name '*.log' -print0 | threadboard exec -0 --journal gz.journal -- gzip -9 {}
  threadboard exec --glob '*.iso' --progress '(?<percent>\\d+)%' -- ./convert {} {.}.img
  threadboard exec --glob '*.csv' --shell -- 'sort {} | uniq > {.}.sorted'
  threadboard exec --pipe --input big.log -- grep -c ERROR`;

export function addExec(program: Command): void {
  const command = program
    .command('exec')
    .description('run a command for each item, and print its output in input order')
    .argument('<command...>', 'the program and its arguments, with placeholders')
    .usage('[options] -- <command> [arguments...]');
  addExecFlags(command);
  const { outputError } = program.configureOutput();
  command.configureOutput({
    outputError: (message, write) => outputError?.(explainUsageError(message, process.argv), write),
  });

  const warnings: string[] = [];
  for (const name of ['timeout', 'delay']) {
    command.on(`option:${name}`, (text: string) => {
      if (!(Number(text) < 1000)) return;
      warnings.push(
        `--${name} ${text} means ${text} ms. For seconds, as in GNU parallel, write --${name} ${text}s`,
      );
    });
  }

  command.addHelpText('after', HELP).action(async (words: string[], flags: ExecFlags) => {
    // In `exec grep -c 5`, the parser has taken the command's flag for one of ours.
    if (process.argv.slice(-words.length).some((word, at) => word !== words[at])) {
      throw new Error('Put the flags of exec first, then --, and then the command');
    }
    if (flags.block !== undefined && !flags.pipe) throw new Error('--block needs --pipe');
    const { exec } = await import('./exec.js');
    await exec(words, flags, warnings);
  });
}
