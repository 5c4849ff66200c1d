#!/usr/bin/env node
import { Command, CommanderError } from 'commander';
import { lazy } from '../base/lazy.js';
import { hidePasswords } from '../cluster/redis/url.js';
import { print } from '../display/terminal/screen.js';
import { reasonOf } from '../display/text/describe.js';
import { stripAnsi, toSafeLine } from '../display/text/escapes.js';
import { BatchError } from '../schedule/errors.js';
import { addBench } from './bench.js';
import { addExec } from './exec/command.js';
import { EXIT } from './exit.js';
import { addRun } from './run.js';
import { addServe } from './serve.js';
import { addStatus } from './status.js';

const { version } = lazy<{ version: string }>('threadboard/package.json')();

function printError(message: string): void {
  print(process.stderr, stripAnsi(toSafeLine(`threadboard: ${hidePasswords(message, process.argv)}`)));
}

function exitStatusOf(error: unknown): number {
  // commander also throws after it has shown the help or the version.
  if (error instanceof CommanderError && error.exitCode === 0) return EXIT.success;
  return error instanceof BatchError ? EXIT.itemFailed : EXIT.badUsage;
}

const program = new Command('threadboard')
  .description('Runs a worker module or a command over a list of items, with a live line for each.')
  .version(version)
  .configureOutput({ outputError: (message) => printError(message.replace(/^error: /, '')) })
  .exitOverride()
  .addHelpText(
    'after',
    `
Examples:
  threadboard run checksum *.iso
  threadboard exec --glob '*.log' -- gzip -9 {}
  threadboard status photos.journal
  threadboard bench ./resize.js --input photos.txt
  threadboard run --help`,
  );
addRun(program);
addExec(program);
addStatus(program);
addBench(program);
addServe(program);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof CommanderError)) printError(reasonOf(error));
  process.exitCode = exitStatusOf(error);
}
