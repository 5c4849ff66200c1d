import type { Size, Stream } from '../../terminal/detect.js';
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

/** Writes a board to its stream. Each mode has its own implementation. */
export interface BoardOutput {
  /** `changed` holds the jobs that were updated since the last frame. */
  frame(changed: readonly JobEntry[], time: number): void;
  /** Called with completed jobs: in order, no later than the next frame, and before any later log. */
  finished(entries: readonly JobEntry[]): void;
  /** Prints whole lines of sanitized text. `index` identifies the item whose task logged them. */
  log(text: string, index?: number, fromWorker?: boolean): void;
  /** Called when a task has become slow, and again at growing intervals. */
  slow(notice: SlowNotice): void;
  /** Prints what a worker wrote to the board's own stream. */
  relay(chunk: StreamChunk, index?: number): void;
  /** Prints the last rows of a panel that is being removed. */
  leave(panel: Panel): void;
  /** Ends this output. With `final`, the board is stopping too, so its last state stays on the screen. */
  close(final: boolean): void;
}

export function joinLines(lines: readonly string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}

/** These jobs as plain lines, which have no bars and no padding. */
export function plainText(board: BoardState, entries: readonly JobEntry[]): string {
  return joinLines(entries.flatMap((entry) => board.jobPanel.drawLines(entry, board.size().columns)));
}
