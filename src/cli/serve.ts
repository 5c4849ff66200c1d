import type { Command } from 'commander';
import { addDataFlags, type DataFlags, workerDataOf } from './data.js';
import { EXIT, onSignal } from './exit.js';
import {
  addConcurrencyFlags,
  addModeFlag,
  addQueueFlags,
  addWorkerFlags,
  clusterOptions,
  engineOf,
  type ModeFlag,
  type QueueFlags,
  requireWorker,
  type WorkerFlags,
  withBoard,
} from './flags.js';

interface ServeFlags extends WorkerFlags, DataFlags, ModeFlag, QueueFlags {
  concurrency?: number;
}

/** After a signal, a server that is still starting has this many ms to finish, so that its `teardown` can run. */
const STARTING_GRACE_MS = 3000;

const HELP = `
SIGTERM or Ctrl-C gives the running items 5 s to finish, and hands back the rest.

Examples:
  threadboard serve ./resize.js --redis redis://localhost --queue resize
  THREADBOARD_REDIS_URL=rediss://:secret@redis.example.com threadboard serve ./resize.js --queue resize -c 8`;

export function addServe(program: Command): void {
  const command = program
    .command('serve')
    .description("run the work in a cluster's queue on this machine's threads")
    .argument('<worker>', "a module's path, or a shipped worker: checksum, primes");
  addQueueFlags(command);
  addConcurrencyFlags(command);
  addWorkerFlags(command);
  addDataFlags(command);
  addModeFlag(command);
  command.addHelpText('after', HELP).action(serveUntilSignal);
}

async function serveUntilSignal(worker: string, flags: ServeFlags): Promise<void> {
  const options = {
    ...clusterOptions(flags),
    concurrency: flags.concurrency,
    name: flags.name,
    engine: engineOf(flags),
    workerData: workerDataOf(flags),
  };
  const file = requireWorker(worker);
  let isStarting = true;
  const signalled = new Promise<void>((resolve) =>
    onSignal((signal) => {
      resolve();
      // A `setup` may never settle, and a server that has not started has no work to lose.
      setTimeout(() => isStarting && process.exit(EXIT[signal]), STARTING_GRACE_MS).unref();
    }),
  );
  await withBoard(flags, async (board) => {
    const { serve } = await import('../cluster/index.js');
    const server = await serve(file, { ...options, board });
    isStarting = false;
    // The server has logged why.
    if (await Promise.race([signalled, server.closed])) process.exitCode = EXIT.badUsage;
    await server.close();
  });
}
