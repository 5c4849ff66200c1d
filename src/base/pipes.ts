import { type ChildProcess, execFileSync } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import type { Readable } from 'node:stream';

type WriteEnds = readonly [stdout: number | 'pipe', stderr: number | 'pipe'];

/** A named pipe, and its open read end, which does not block. */
export interface NamedPipe {
  readonly path: string;
  readonly fd: number;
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

  /** Opens a pipe for each of a child's two output streams, or returns undefined if there are no named pipes here. */
  open(): NamedPipe[] | undefined {
    if (this.#free.length < 2) this.#makeMore();
    if (this.#free.length < 2) return undefined;
    const pipes: NamedPipe[] = [];
    try {
      for (const path of this.#free.splice(-2)) {
        pipes.push({ path, fd: openSync(path, constants.O_RDONLY | constants.O_NONBLOCK) });
      }
      return pipes;
    } catch (error) {
      for (const { fd } of pipes) closeSync(fd);
      throw error;
    }
  }

  /** Hands a pipe over to a stream, which closes it. */
  toStream({ path, fd }: NamedPipe): Socket {
    return new Socket({ fd, writable: false }).once('end', () => this.#free.push(path));
  }

  /** Calls `spawn` with the `stdio` entries for a child's two output streams. */
  spawn(spawn: (ends: WriteEnds) => ChildProcess): { child: ChildProcess; streams: Readable[] } {
    const pipes = this.open();
    if (!pipes) {
      const child = spawn(['pipe', 'pipe']);
      return { child, streams: [child.stdout, child.stderr].filter((stream) => !!stream) };
    }

    const streams = pipes.map((pipe) => this.toStream(pipe));
    const ends: number[] = [];
    try {
      for (const { path } of pipes) ends.push(openSync(path, constants.O_WRONLY));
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
