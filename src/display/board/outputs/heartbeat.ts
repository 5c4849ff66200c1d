import { now } from '../../../base/clock.js';
import { isFull } from '../../terminal/streams.js';
import { moreRow } from '../panel.js';
import { type BoardState, plainText } from './output.js';

const INTERVAL_MS = 5000;
const MAX_JOBS = 10;

/** Shows that work goes on where rows cannot be redrawn, with a plain line for each running job every few seconds. */
export class Heartbeat {
  readonly #board: BoardState;
  #lastBeatAt = now();

  constructor(board: BoardState) {
    this.#board = board;
  }

  /** The lines to print in this frame. Most frames have none. */
  textAt(time: number): string {
    const { jobs, stream } = this.#board;
    if (jobs.running === 0) this.#lastBeatAt = time;
    if (time - this.#lastBeatAt < INTERVAL_MS || isFull(stream)) return '';
    this.#lastBeatAt = time;
    const shown = jobs.choose(MAX_JOBS).filter(({ job }) => !job.completed);
    const hidden = jobs.running - shown.length;
    return plainText(this.#board, shown) + (hidden > 0 ? `${moreRow(hidden)}\n` : '');
  }
}
