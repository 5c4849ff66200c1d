import type { Board } from '../../board/board.js';
import { openFunction } from '../../pool/open.js';
import type { Outcome } from '../../pool/types.js';
import { feedsAProgram } from '../../terminal/piped-stdout.js';
import { reasonOf } from '../../text/describe.js';
import { type Results, runBatch } from '../batch.js';
import { EXIT } from '../exit.js';
import { withBoard } from '../flags.js';
import { openItems } from '../input/items.js';
import { Writer } from '../output/writer.js';
import { Attempts } from './attempts.js';
import type { ExecFlags } from './command.js';
import { jsonLine } from './json.js';
import { ENDING_MS, Launcher } from './launcher.js';
import { requireProgram, requireScript } from './program.js';
import { parseProgress } from './progress.js';
import { systemShell } from './shell.js';
import { Shelf } from './spool.js';
import { Stderr } from './stderr.js';
import { programOf, show, Template } from './template.js';

function templateOf(words: readonly string[], flags: ExecFlags, board: Board): Template {
  const shell = flags.shell ? systemShell : undefined;
  return new Template(words, { shell, paths: !!flags.glob, warn: (text) => board.log(text) });
}

async function dryRun(words: readonly string[], flags: ExecFlags, board: Board): Promise<void> {
  const template = templateOf(words, flags, board);
  const input = await openItems(undefined, flags, (notice) => board.log(notice));
  let closed = false;
  const stdout = new Writer(process.stdout, () => {
    closed = true;
  });
  try {
    let index = 0;
    for await (const item of input.items) {
      if (closed) break;
      try {
        await stdout.write(`${show(template.commandFor({ item, index }))}\n`);
      } catch (error) {
        board.log(`Item ${index} has no command: ${reasonOf(error)}`);
        process.exitCode = EXIT.itemFailed;
      }
      index++;
    }
  } finally {
    input.close();
    await stdout.end();
  }
}

function printTranscripts(attempts: Attempts, shelf: Shelf, flags: ExecFlags, stdout: Writer): Results {
  const outdated = flags.fresh ? shelf.list() : [];
  async function write(outcome: Outcome): Promise<void> {
    const transcript = await attempts.take(outcome);
    if (flags.json) for await (const text of jsonLine(outcome, shelf, transcript)) await stdout.write(text);
    else if (transcript) for await (const bytes of shelf.read(transcript.stdout)) await stdout.write(bytes);
    // A rerun prints what the journal has, so the files of those results stay.
    await attempts.discard(outcome.ok && flags.journal ? undefined : transcript);
  }
  async function end(finished: boolean): Promise<void> {
    await attempts.close();
    // Only a run that has finished is sure to have had the journal to itself.
    if (finished) for (const output of outdated) shelf.discard(output);
    await stdout.end();
  }
  return { write, end };
}

export async function exec(words: readonly string[], flags: ExecFlags): Promise<void> {
  const progress = flags.progress === undefined ? undefined : parseProgress(flags.progress);
  if (flags.dryRun) return withBoard({ mode: 'silent' }, (board) => dryRun(words, flags, board));
  if (flags.shell) requireScript(words.join(' '));
  else if (programOf(words) !== undefined) requireProgram(words[0]);

  const launcher = new Launcher();
  const shelf = new Shelf(flags.journal ? `${flags.journal}.output` : launcher.scratch);
  const fault = new AbortController();
  const stop = (reason: Error): void => fault.abort(reason);
  let attempts: Attempts;
  try {
    await runBatch(undefined, flags, {
      open(options) {
        const board = options.board as Board;
        const template = templateOf(words, flags, board);
        attempts = new Attempts({
          template,
          progress,
          launcher,
          shelf,
          stderr: new Stderr(board, shelf),
          stop,
        });
        // A journal takes the command as it does a worker's data, and a script of the user's as the worker's file.
        const workerData = { words, shell: !!flags.shell, progress: flags.progress };
        const file = template.program?.includes('/') ? template.program : undefined;
        return openFunction(
          (item, job) => attempts.run(item, job),
          { ...options, workerData },
          {
            identity: { worker: 'threadboard exec', name: 'default', file },
            // A command keeps its lane until its tree has gone, so that neither its retry nor the next runs beside it.
            graceMs: ENDING_MS,
          },
        );
      },
      options: { signal: fault.signal },
      piped: feedsAProgram(),
      openResults: ({ onClosed }) =>
        printTranscripts(attempts, shelf, flags, new Writer(process.stdout, onClosed)),
    });
  } finally {
    await launcher.close();
  }
}
