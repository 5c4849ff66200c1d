import { type ChildProcess, execFileSync } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import type { Readable } from 'node:stream';

type WriteEnds = readonly [stdout: number | 'pipe', stderr: number | 'pipe'];

interface OpenPipe {
  readonly stream: Socket;
  readonly writeEnd: number;
}

/**
 * Real pipes for the output of children. Node's own pipes are sockets, which Linux cannot open by name, so that
 * `echo > /dev/stderr` and `curl -o /dev/stdout` fail. These are named pipes, and each is reused after it has ended.
 */
export class Pipes {
  readonly #free: string[] = [];
  readonly #madeAtOnce: number;
  #folder: string | undefined;
  #made = 0;

  /** Children get Node's own pipes without a folder, on other systems, and where `mkfifo` fails. */
  constructor(folder: string | undefined, madeAtOnce = 16) {
    this.#madeAtOnce = madeAtOnce;
    this.#folder = process.platform === 'linux' ? folder : undefined;
  }

  /** Calls `spawn` with the `stdio` entries for a child's two output streams. */
  spawn(spawn: (ends: WriteEnds) => ChildProcess): { child: ChildProcess; streams: Readable[] } {
    const pipes: OpenPipe[] = [];
    try {
      while (pipes.length < 2 && this.#folder !== undefined) this.#openInto(pipes, this.#folder);
      const child = spawn([pipes[0]?.writeEnd ?? 'pipe', pipes[1]?.writeEnd ?? 'pipe']);
      const streams = [pipes[0]?.stream ?? child.stdout, pipes[1]?.stream ?? child.stderr];
      return { child, streams: streams.filter((stream) => !!stream) };
    } catch (error) {
      for (const { stream } of pipes) stream.destroy();
      throw error;
    } finally {
      for (const { writeEnd } of pipes) closeSync(writeEnd);
    }
  }

  /** Adds a pipe, unless it first has to make more, or a cleaner of the temporary folder has removed the pipe. */
  #openInto(pipes: OpenPipe[], folder: string): void {
    const path = this.#free.pop();
    if (path === undefined) return void this.#makeMore(folder);
    let stream: Socket | undefined;
    try {
      stream = new Socket({ fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK), writable: false });
      pipes.push({ stream, writeEnd: openSync(path, constants.O_WRONLY) });
      stream.once('end', () => this.#free.push(path));
    } catch (error) {
      stream?.destroy();
      if ((error as NodeJS.ErrnoException).code !== 'ENOENT') throw error;
    }
  }

  #makeMore(folder: string): void {
    const paths = Array.from({ length: this.#madeAtOnce }, () => join(folder, `pipe-${this.#made++}`));
    try {
      execFileSync('mkfifo', ['--', ...paths], { stdio: 'ignore' });
      this.#free.push(...paths);
    } catch {
      this.#folder = undefined;
    }
  }
}
