import { type ChildProcess, execFileSync } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import type { Readable } from 'node:stream';

type Ends = readonly [stdout: number | 'pipe', stderr: number | 'pipe'];

/**
 * Real pipes for the output of children. Node's own are sockets, which Linux cannot open by name, so that
 * `echo > /dev/stderr` and `curl -o /dev/stdout` fail. These are named pipes, each used again once it has ended.
 */
export class Pipes {
  readonly #free: string[] = [];
  readonly #madeAtOnce: number;
  #folder: string | undefined;
  #made = 0;

  /** Without a folder, on other systems, or where none can be made, children get Node's own. */
  constructor(folder: string | undefined, madeAtOnce = 16) {
    this.#madeAtOnce = madeAtOnce;
    this.#folder = process.platform === 'linux' ? folder : undefined;
  }

  /** Calls `spawn` with what to give a child for its two streams. */
  spawn(spawn: (ends: Ends) => ChildProcess): { child: ChildProcess; streams: Readable[] } {
    if (this.#free.length < 2) this.#makeMore();
    if (this.#free.length < 2) {
      const child = spawn(['pipe', 'pipe']);
      return { child, streams: [child.stdout, child.stderr].filter((stream) => !!stream) };
    }

    const streams: Readable[] = [];
    const ends: number[] = [];
    try {
      for (const path of this.#free.splice(-2)) {
        const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
        streams.push(new Socket({ fd, writable: false }).once('end', () => this.#free.push(path)));
        ends.push(openSync(path, constants.O_WRONLY));
      }
      return { child: spawn([ends[0], ends[1]]), streams };
    } catch (error) {
      for (const stream of streams) stream.destroy();
      throw error;
    } finally {
      for (const end of ends) closeSync(end);
    }
  }

  #makeMore(): void {
    const folder = this.#folder;
    if (folder === undefined) return;
    const paths = Array.from({ length: this.#madeAtOnce }, () => join(folder, `pipe-${this.#made++}`));
    try {
      execFileSync('mkfifo', ['--', ...paths], { stdio: 'ignore' });
      this.#free.push(...paths);
    } catch {
      this.#folder = undefined;
    }
  }
}
