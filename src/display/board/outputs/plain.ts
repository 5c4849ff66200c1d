import type { SlowNotice } from '../facts.js';
import { isCleared, type JobEntry } from '../job-list.js';
import type { Panel } from '../panel.js';
import { Heartbeat } from './heartbeat.js';
import { BoardOutput, joinLines, plainText } from './output.js';

/** Lines for a pipe or a file: one as each job finishes, and a heartbeat for those that are running. */
export class PlainOutput extends BoardOutput {
  readonly #heartbeat = new Heartbeat(this.board);

  override frame(changed: readonly JobEntry[], time: number): void {
    super.frame(changed, time);
    this.log(this.#heartbeat.textAt(time));
  }

  override finished(entries: readonly JobEntry[]): void {
    this.log(
      plainText(
        this.board,
        entries.filter((entry) => !isCleared(entry)),
      ),
    );
  }

  override slow(notice: SlowNotice): void {
    this.#heartbeat.addSlow(notice);
  }

  override leave(panel: Panel): void {
    if (panel.lasting) this.log(joinLines(panel.draw(Infinity, Infinity)));
  }

  override close(final: boolean): void {
    super.close(final);
    if (!final) return;
    for (const panel of this.board.panels()) this.leave(panel);
    this.log(plainText(this.board, this.board.jobs.all()));
  }
}
