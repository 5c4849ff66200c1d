import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync, writeFileSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageRequire } from '../../base/lazy.js';
import { outOfDescriptorsError } from '../../base/limits.js';
import { Pipes } from '../../base/pipes.js';
import { ProcessTree } from '../../base/tree.js';
import { reasonOf } from '../../display/text/describe.js';
import type { WorkerOptions } from '../engine.js';
import { nodeFlags } from './flags.js';
import { FD } from './frames.js';
import { planStack } from './stack.js';
import { STATE_BYTES } from './state-file.js';

const STATE_NAME = 'state';

/** A child that has been started, and the parent's ends of its descriptors. */
export interface SpawnedChild {
  readonly process: ChildProcess;
  readonly tree: ProcessTree;
  /** The descriptor of the file that holds the task state. */
  readonly stateFile: number;
  readonly sockets: Record<'stdout' | 'stderr' | 'requests' | 'messages' | 'lifeline', Socket>;
}

/** Makes a folder in `parent`, with a state file that already has its space, so that no claim finds the disk full. */
function makeFolderIn(parent: string): string {
  const folder = mkdtempSync(join(parent, 'threadboard-'));
  try {
    writeFileSync(join(folder, STATE_NAME), Buffer.alloc(STATE_BYTES));
    return folder;
  } catch (cause) {
    removeIfPossible(folder);
    throw new Error(`its process needs a small file in ${parent}: ${reasonOf(cause)}`, { cause });
  }
}

function makeFolder(): string {
  try {
    // A file there never touches a disk.
    if (process.platform === 'linux') return makeFolderIn('/dev/shm');
  } catch {
    // In a container, it may be missing or full.
  }
  return makeFolderIn(tmpdir());
}

function commandLine(worker: WorkerOptions): string[] {
  const { v8Kb, systemKb } = planStack(worker.resourceLimits?.stackSizeMb);
  // The worker's path is there for whoever reads `ps`.
  const node = [
    process.execPath,
    ...nodeFlags(worker, v8Kb),
    packageRequire().resolve('#process'),
    worker.file,
  ];
  // Node cannot raise a limit, so a shell does that and then replaces itself with Node.
  return systemKb ? ['/bin/sh', '-c', `ulimit -Ss ${systemKb} && exec "$@"`, 'sh', ...node] : node;
}

/** The child stays in this process's group, so that the terminal's Ctrl-C and Ctrl-Z reach it. */
export function spawnChild(worker: WorkerOptions, env: NodeJS.ProcessEnv): SpawnedChild {
  const [command, ...args] = commandLine(worker);
  const tree = new ProcessTree();
  const folder = makeFolder();
  let stateFile: number | undefined;
  try {
    stateFile = openSync(join(folder, STATE_NAME), 'r+');
    const { child, streams } = new Pipes(folder, 2).spawn((ends) =>
      spawn(command, args, {
        env: { ...env, ...tree.env },
        stdio: ['ignore', ...ends, 'overlapped', 'pipe', 'overlapped', stateFile],
      }),
    );
    tree.setRoot(child.on('error', () => {}));
    // Node leaves `stdio` unset only when it runs out of descriptors, and emits that error later.
    if (!child.stdio) {
      for (const stream of streams) stream.destroy();
      throw outOfDescriptorsError();
    }
    const [stdout, stderr] = streams as Socket[];
    const at = (descriptor: number): Socket => child.stdio[descriptor] as Socket;
    const sockets = {
      stdout,
      stderr,
      requests: at(FD.requests),
      messages: at(FD.messages),
      lifeline: at(FD.lifeline),
    };
    return { process: child, tree, stateFile, sockets };
  } catch (error) {
    if (stateFile !== undefined) closeSync(stateFile);
    throw error;
  } finally {
    // Open files need no names, so nothing is left behind however either process ends.
    removeIfPossible(folder);
  }
}

function removeIfPossible(folder: string): void {
  try {
    rmSync(folder, { recursive: true, force: true });
  } catch {
    // Some versions of Windows keep a folder while a file in it is open.
  }
}
