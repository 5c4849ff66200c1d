import { now } from '../../base/clock.js';
import { isFull } from '../../terminal/streams.js';
import type { Entry } from '../job-list.js';
import { moreRow, type Panel } from '../panel.js';
import { joinLines } from './output.js';
import { SilentOutput } from './silent.js';

const HEARTBEAT_MS = 5000;
const HEARTBEAT_JOBS = 10;

/** Lines for a pipe or a file: one as each job finishes, and a heartbeat for those that are running. */
export class PlainOutput extends SilentOutput {
  #lastBeat = now();

  override frame(changed: readonly Entry[], time: number): void {
    super.frame(changed, time);
    const { jobs, stream } = this.scene;
    if (jobs.running === 0) this.#lastBeat = time;
    if (time - this.#lastBeat < HEARTBEAT_MS || isFull(stream)) return;
    this.#lastBeat = time;
    const lines = this.#linesOf(jobs.choose(HEARTBEAT_JOBS).filter(({ job }) => !job.completed));
    if (jobs.running > lines.length) lines.push(moreRow(jobs.running - lines.length));
    this.log(joinLines(lines));
  }

  override finished(entries: readonly Entry[]): void {
    this.log(joinLines(this.#linesOf(entries)));
  }

  override leave(panel: Panel): void {
    if (panel.lasting) this.log(joinLines(panel.draw(Infinity, Infinity)));
  }

  override close(final: boolean): void {
    super.close(final);
    if (!final) return;
    for (const panel of this.scene.panels()) this.leave(panel);
    this.log(joinLines(this.#linesOf(this.scene.jobs.all())));
  }

  #linesOf(entries: readonly Entry[]): string[] {
    return entries.flatMap((entry) => this.scene.jobPanel.drawLines(entry, this.scene.size().columns));
  }
}
