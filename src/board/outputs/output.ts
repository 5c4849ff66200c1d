import type { Size, Stream } from '../../terminal/detect.js';
import type { Chunk } from '../../terminal/streams.js';
import type { Entry, JobList } from '../job-list.js';
import type { JobPanel } from '../job-panel.js';
import type { Panel } from '../panel.js';

/** What an output shows, and where. */
export interface Scene {
  readonly stream: Stream;
  readonly capture: boolean;
  readonly jobs: JobList;
  readonly jobPanel: JobPanel;
  prints: number;
  /** From top to bottom. */
  panels(): Panel[];
  size(): Size;
  /** Strips the colours from `text` if the stream is to have none. */
  colored(text: string): string;
}

/** One mode of a board. */
export interface Output {
  /** `changed` holds the jobs that have taken a report since the last frame. */
  frame(changed: readonly Entry[], time: number): void;
  /** Hears of completed jobs: in order, by the next frame, and before any later log. */
  finished(entries: readonly Entry[]): void;
  /** Prints whole lines of safe text. `index` is that of the item whose task they come from. */
  log(text: string, index?: number): void;
  /** Passes on what a worker wrote to the board's own stream. */
  relay(chunk: Chunk, index?: number): void;
  /** Prints what a panel that is leaving the board leaves behind. */
  leave(panel: Panel): void;
  /** Ends this output. With `final`, the board ends too, and its last state is to stay. */
  close(final: boolean): void;
}

export function joinLines(lines: readonly string[]): string {
  return lines.map((line) => `${line}\n`).join('');
}

/** These jobs as plain lines, which have no bars and no padding. */
export function plainText(scene: Scene, entries: readonly Entry[]): string {
  return joinLines(entries.flatMap((entry) => scene.jobPanel.drawLines(entry, scene.size().columns)));
}
