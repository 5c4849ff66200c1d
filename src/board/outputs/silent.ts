import { print } from '../../terminal/screen.js';
import type { Chunk } from '../../terminal/streams.js';
import type { Entry } from '../job-list.js';
import type { Panel } from '../panel.js';
import type { Output, Scene } from './output.js';

/** Logs, and nothing else. The other modes without a screen build on it. */
export class SilentOutput implements Output {
  protected readonly scene: Scene;

  constructor(scene: Scene) {
    this.scene = scene;
  }

  frame(_changed: readonly Entry[], time: number): void {
    this.scene.jobs.retire(time);
  }

  finished(_entries: readonly Entry[]): void {}

  log(text: string): void {
    this.write(this.scene.colored(text));
  }

  relay(chunk: Chunk): void {
    this.write(chunk);
  }

  leave(_panel: Panel): void {}

  close(_final: boolean): void {
    this.scene.jobs.retire(Infinity);
  }

  protected write(chunk: Chunk): void {
    if (chunk.length > 0) print(this.scene.stream, chunk);
  }
}
