import { now } from '../../base/clock.js';
import type { Size } from '../../terminal/detect.js';
import { type Region, Screen } from '../../terminal/screen.js';
import type { Chunk } from '../../terminal/streams.js';
import type { Entry } from '../job-list.js';
import { drawPanels, type Panel, textPanel } from '../panel.js';
import { styled } from '../theme.js';
import { Heartbeat } from './heartbeat.js';
import { joinLines, type Output, plainText, type Scene } from './output.js';

/** Rows that are redrawn in place. A process in the background may not move the cursor, so it prints plain lines. */
export class LiveOutput implements Output, Region {
  readonly capture: boolean;
  readonly #scene: Scene;
  readonly #screen: Screen;
  readonly #debugPanels: Panel[] = [];
  readonly #lastFrame = { rows: 0, bytes: 0, ms: 0 };
  /** Set while the process is in the background. */
  #heartbeat: Heartbeat | undefined;

  constructor(scene: Scene) {
    this.#scene = scene;
    this.capture = scene.capture;
    this.#screen = Screen.attach(scene.stream, this);
    if (process.env.THREADBOARD_DEBUG === '1') this.#debugPanels.push(textPanel(() => [this.#debugRow()]));
  }

  size(): Size {
    return this.#scene.size();
  }

  height(): number {
    const { columns } = this.size();
    return this.#panels().reduce((rows, panel) => rows + panel.height(columns), 0);
  }

  draw(rows: number): string[] {
    const drawn = drawPanels(this.#panels(), this.size().columns, rows);
    this.#lastFrame.rows = drawn.length;
    return drawn.map((row) => this.#scene.colored(row));
  }

  makeWay(): string {
    const text = this.#settle(this.#scene.jobs.makeWay());
    this.#scene.prints++;
    return text;
  }

  frame(_changed: readonly Entry[], time: number): void {
    if (this.#screen.lent) return;
    this.#heartbeat = this.#screen.background ? (this.#heartbeat ?? new Heartbeat(this.#scene)) : undefined;
    const heartbeat = this.#scene.colored(this.#heartbeat?.textAt(time) ?? '');
    this.#lastFrame.bytes = this.#screen.paint(this.#retire(time) + heartbeat);
    this.#lastFrame.ms = now() - time;
  }

  finished(): void {}

  log(text: string): void {
    this.relay(this.#scene.colored(text));
  }

  relay(chunk: Chunk): void {
    this.#screen.print(this.#scene.stream, chunk);
  }

  leave(panel: Panel): void {
    this.#screen.paint(this.makeWay() + this.#finalText([panel]));
  }

  close(final: boolean): void {
    const finished = final && !this.#screen.background ? '' : this.#retire(Infinity);
    this.#screen.detach(this, finished + (final ? this.#finalText(this.#scene.panels()) : ''));
  }

  #panels(): Panel[] {
    return [...this.#scene.panels(), ...this.#debugPanels];
  }

  #retire(time: number): string {
    return this.#settle(this.#scene.jobs.retire(time));
  }

  #settle(retired: readonly Entry[]): string {
    if (retired.length === 0) return '';
    if (this.#screen.background) return this.#scene.colored(plainText(this.#scene, retired));
    return this.#scene.colored(joinLines(this.#scene.jobPanel.drawSettled(retired, this.size().columns)));
  }

  #finalText(panels: readonly Panel[]): string {
    const { columns } = this.size();
    const rows = panels.flatMap(
      (panel) => panel.drawFinal?.(columns) ?? drawPanels([panel], columns, Infinity),
    );
    return this.#scene.colored(joinLines(rows));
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
