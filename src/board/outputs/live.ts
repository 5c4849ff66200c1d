import { now } from '../../base/clock.js';
import type { Size } from '../../terminal/detect.js';
import { type Region, Screen } from '../../terminal/screen.js';
import type { Chunk } from '../../terminal/streams.js';
import type { Entry } from '../job-list.js';
import { drawPanels, type Panel, textPanel } from '../panel.js';
import { styled } from '../theme.js';
import { joinLines, type Output, type Scene } from './output.js';

/** Rows that are redrawn in place, on the terminal's screen. */
export class LiveOutput implements Output, Region {
  readonly capture: boolean;
  readonly #scene: Scene;
  readonly #screen: Screen;
  readonly #debugPanels: Panel[] = [];
  readonly #lastFrame = { rows: 0, bytes: 0, ms: 0 };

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
    this.#lastFrame.bytes = this.#screen.paint(this.#retire(time));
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
    this.#screen.detach(this, final ? this.#finalText(this.#scene.panels()) : this.#retire(Infinity));
  }

  #panels(): Panel[] {
    return [...this.#scene.panels(), ...this.#debugPanels];
  }

  #retire(time: number): string {
    return this.#settle(this.#scene.jobs.retire(time));
  }

  #settle(retired: readonly Entry[]): string {
    if (retired.length === 0) return '';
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
