import { type ChildProcess, execFileSync } from 'node:child_process';
import { closeSync, constants, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import type { Readable } from 'node:stream';

type WriteEnds = readonly [stdout: number | 'pipe', stderr: number | 'pipe'];

/** The pipes for a child's standard output and standard error. */
export interface NamedPipes {
  readonly paths: readonly string[];
  /** The read ends. They stay open at least until `closeWriteEnds` is called. */
  readonly streams: Readable[];
  readonly writeEnds: readonly number[];
  closeWriteEnds(): void;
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

  /** Opens both ends of two pipes, or returns undefined if there are no named pipes here. */
  open(): NamedPipes | undefined {
    if (this.#free.length < 2) this.#makeMore();
    if (this.#free.length < 2) return undefined;

    const paths = this.#free.splice(-2);
    const streams: Readable[] = [];
    const writeEnds: number[] = [];
    const closeWriteEnds = (): void => {
      for (const end of writeEnds) closeSync(end);
    };
    try {
      for (const path of paths) {
        const fd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
        streams.push(new Socket({ fd, writable: false }).once('end', () => this.#free.push(path)));
        writeEnds.push(openSync(path, constants.O_WRONLY));
      }
      return { paths, streams, writeEnds, closeWriteEnds };
    } catch (error) {
      for (const stream of streams) stream.destroy();
      closeWriteEnds();
      throw error;
    }
  }

  /** Calls `spawn` with the `stdio` entries for a child's two output streams. */
  spawn(spawn: (ends: WriteEnds) => ChildProcess): { child: ChildProcess; streams: Readable[] } {
    const pipes = this.open();
    if (!pipes) {
      const child = spawn(['pipe', 'pipe']);
      return { child, streams: [child.stdout, child.stderr].filter((stream) => !!stream) };
    }
    const { streams, writeEnds } = pipes;
    try {
      return { child: spawn([writeEnds[0], writeEnds[1]]), streams };
    } catch (error) {
      for (const stream of streams) stream.destroy();
      throw error;
    } finally {
      pipes.closeWriteEnds();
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
