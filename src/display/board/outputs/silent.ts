import { print } from '../../terminal/screen.js';
import type { StreamChunk } from '../../terminal/streams.js';
import type { SlowNotice } from '../facts.js';
import type { JobEntry } from '../job-list.js';
import type { Panel } from '../panel.js';
import type { BoardOutput, BoardState } from './output.js';

/** Prints only logs. The plain and JSON outputs extend it. */
export class SilentOutput implements BoardOutput {
  protected readonly board: BoardState;

  constructor(board: BoardState) {
    this.board = board;
  }

  frame(_changed: readonly JobEntry[], time: number): void {
    this.board.jobs.retire(time);
  }

  finished(_entries: readonly JobEntry[]): void {}

  log(text: string): void {
    this.write(this.board.colored(text));
  }

  relay(chunk: StreamChunk): void {
    this.write(chunk);
  }

  slow(_notice: SlowNotice): void {}

  leave(_panel: Panel): void {}

  close(_final: boolean): void {
    this.board.jobs.retire(Infinity);
  }

  protected write(chunk: StreamChunk): void {
    if (chunk.length > 0) print(this.board.stream, chunk);
  }
}
