import { type ChildProcess, spawn } from 'node:child_process';
import { closeSync, mkdtempSync, openSync, rmSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { packageRequire } from '../../base/lazy.js';
import { Pipes } from '../../base/pipes.js';
import { Tree } from '../../base/tree.js';
import type { WorkerOptions } from '../engine.js';
import { nodeFlags } from './flags.js';
import { FD } from './frames.js';

/** A child that has been started, and the parent's ends of its descriptors. */
export interface SpawnedChild {
  readonly process: ChildProcess;
  readonly tree: Tree;
  /** The descriptor of the file that holds the task state. */
  readonly stateFile: number;
  readonly sockets: Record<'stdout' | 'stderr' | 'requests' | 'messages' | 'lifeline', Socket>;
}

function makeFolder(): string {
  try {
    // There the slot's file never touches a disk.
    if (process.platform === 'linux') return mkdtempSync('/dev/shm/threadboard-');
  } catch {
    // Not every container has it.
  }
  return mkdtempSync(join(tmpdir(), 'threadboard-'));
}

/** The child stays in this process's group, so that the terminal's Ctrl-C and Ctrl-Z reach it. */
export function spawnChild(worker: WorkerOptions, env: NodeJS.ProcessEnv): SpawnedChild {
  // The worker's path is there for whoever reads `ps`.
  const args = [...nodeFlags(worker), packageRequire().resolve('#process'), worker.file];
  const tree = new Tree();
  const folder = makeFolder();
  let slot: number | undefined;
  try {
    slot = openSync(join(folder, 'slot'), 'wx+');
    const { child, streams } = new Pipes(folder, 2).spawn((ends) =>
      spawn(process.execPath, args, {
        env: { ...env, ...tree.env },
        stdio: ['ignore', ...ends, 'overlapped', 'pipe', 'overlapped', slot],
      }),
    );
    // A child that cannot start may have no descriptors, and then says why only after this has thrown.
    tree.plant(child.on('error', () => {}));
    const [stdout, stderr] = streams as Socket[];
    const at = (descriptor: number): Socket => child.stdio[descriptor] as Socket;
    const sockets = {
      stdout,
      stderr,
      requests: at(FD.requests),
      messages: at(FD.messages),
      lifeline: at(FD.lifeline),
    };
    return { process: child, tree, stateFile: slot, sockets };
  } catch (error) {
    if (slot !== undefined) closeSync(slot);
    throw error;
  } finally {
    // What is open needs no name, so nothing is left however either process ends.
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
