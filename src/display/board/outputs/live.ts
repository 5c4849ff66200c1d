import { now } from '../../../base/clock.js';
import type { Size } from '../../terminal/detect.js';
import { type Region, Screen } from '../../terminal/screen.js';
import type { StreamChunk } from '../../terminal/streams.js';
import type { SlowNotice } from '../facts.js';
import type { JobEntry } from '../job-list.js';
import { drawPanels, type Panel, textPanel } from '../panel.js';
import { styled } from '../theme.js';
import { Heartbeat } from './heartbeat.js';
import { BoardOutput, type BoardState, joinLines, plainText } from './output.js';

/** Rows that are redrawn in place. A process in the background may not move the cursor, so it prints plain lines. */
export class LiveOutput extends BoardOutput implements Region {
  readonly capture: boolean;
  readonly #screen: Screen;
  readonly #debugPanels: Panel[] = [];
  readonly #lastFrame = { rows: 0, bytes: 0, ms: 0 };
  /** Set while the process is in the background. */
  #heartbeat: Heartbeat | undefined;

  constructor(board: BoardState) {
    super(board);
    this.capture = board.capture;
    this.#screen = Screen.attach(board.stream, this);
    if (process.env.THREADBOARD_DEBUG === '1') this.#debugPanels.push(textPanel(() => [this.#debugRow()]));
  }

  size(): Size {
    return this.board.size();
  }

  height(): number {
    const { columns } = this.size();
    return this.#panels().reduce((rows, panel) => rows + panel.height(columns), 0);
  }

  draw(rows: number): string[] {
    const drawn = drawPanels(this.#panels(), this.size().columns, rows);
    this.#lastFrame.rows = drawn.length;
    return drawn.map((row) => this.board.colored(row));
  }

  retireFinished(): string {
    return this.#retiredText(this.board.jobs.retireFinished());
  }

  override frame(_changed: readonly JobEntry[], time: number): void {
    if (this.#screen.busy) return;
    this.#heartbeat = this.#screen.background ? (this.#heartbeat ?? new Heartbeat(this.board)) : undefined;
    const heartbeat = this.board.colored(this.#heartbeat?.textAt(time) ?? '');
    this.#lastFrame.bytes = this.#screen.paint(this.#retire(time) + heartbeat);
    this.#lastFrame.ms = now() - time;
  }

  override log(text: string, _index?: number, fromWorker = false): void {
    const line = this.board.colored(text);
    if (fromWorker) this.relay(line);
    else this.#screen.print(this.board.stream, line);
  }

  override slow(notice: SlowNotice): void {
    this.#heartbeat?.addSlow(notice);
  }

  override relay(chunk: StreamChunk): void {
    this.#screen.printWhenFree(this.board.stream, chunk);
  }

  override leave(panel: Panel): void {
    this.#screen.paint(this.retireFinished() + this.#finalText([panel]));
  }

  override close(final: boolean): void {
    const finished = final && !this.#screen.background ? '' : this.#retire(Infinity);
    this.#screen.detach(this, finished + (final ? this.#finalText(this.board.panels()) : ''));
  }

  #panels(): Panel[] {
    return [...this.board.panels(), ...this.#debugPanels];
  }

  #retire(time: number): string {
    return this.#retiredText(this.board.jobs.retire(time));
  }

  #retiredText(retired: readonly JobEntry[]): string {
    if (retired.length === 0) return '';
    if (this.#screen.background) return this.board.colored(plainText(this.board, retired));
    return this.board.colored(joinLines(this.board.jobPanel.drawRetired(retired, this.size().columns)));
  }

  #finalText(panels: readonly Panel[]): string {
    const { columns } = this.size();
    const rows = panels.flatMap(
      (panel) => panel.drawFinal?.(columns) ?? drawPanels([panel], columns, Infinity),
    );
    return this.board.colored(joinLines(rows));
  }

  #debugRow(): string {
    const { columns, rows } = this.size();
    const last = this.#lastFrame;
    return styled(
      `${columns}x${rows}, ${last.rows} rows, ${last.bytes} bytes, ${last.ms.toFixed(1)} ms`,
      'dim',
    );
  }
}
