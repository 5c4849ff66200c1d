import type { Size, Stream } from '../../terminal/detect.js';
import { print } from '../../terminal/screen.js';
import type { StreamChunk } from '../../terminal/streams.js';
import type { SlowNotice } from '../facts.js';
import type { JobEntry, JobList } from '../job-list.js';
import type { JobPanel } from '../job-panel.js';
import type { Panel } from '../panel.js';

/** The parts of a board that its outputs use. */
export interface BoardState {
  readonly stream: Stream;
  readonly capture: boolean;
  readonly jobs: JobList;
  readonly jobPanel: JobPanel;
  readonly plainInterval: number | undefined;
  /** From top to bottom. */
  panels(): Panel[];
  size(): Size;
  /** Strips the colours from `text` if colour is off. */
  colored(text: string): string;
}

/** Writes a board to its stream. This class prints only logs, as silent mode does, and each other mode extends it. */
export class BoardOutput {
  protected readonly board: BoardState;

  constructor(board: BoardState) {
    this.board = board;
  }

  /** `changed` holds the jobs that were updated since the last frame. */
  frame(_changed: readonly JobEntry[], time: number): void {
    this.board.jobs.retire(time);
  }

  /** Called with completed jobs: in order, no later than the next frame, and before any later log. */
  finished(_entries: readonly JobEntry[]): void {}

  /** Prints whole lines of sanitized text. `index` identifies the item whose task logged them. */
  log(text: string, _index?: number, _fromWorker?: boolean): void {
    this.write(this.board.colored(text));
  }

  /** Called when a task has become slow, and again at growing intervals. */
  slow(_notice: SlowNotice): void {}

  /** Prints what a worker wrote to the board's own stream. */
  relay(chunk: StreamChunk, _index?: number): void {
    this.write(chunk);
  }

  /** Prints the last rows of a panel that is being removed. */
  leave(_panel: Panel): void {}

  /** Ends this output. With `final`, the board is stopping too, so its last state stays on the screen. */
  close(_final: boolean): void {
    this.board.jobs.retire(Infinity);
  }

  protected write(chunk: StreamChunk): void {
    if (chunk.length > 0) print(this.board.stream, chunk);
  }
}

export function joinLines(lines: readonly string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}

/** These jobs as plain lines, which have no bars and no padding. */
export function plainText(board: BoardState, entries: readonly JobEntry[]): string {
  return joinLines(entries.flatMap((entry) => board.jobPanel.drawLines(entry, board.size().columns)));
}
