import { now } from '../../base/clock.js';
import { type Chunk, isFull } from '../../terminal/streams.js';
import { escapeControls, stripAnsi } from '../../text/escapes.js';
import type { Entry } from '../job-list.js';
import type { Panel } from '../panel.js';
import { SilentOutput } from './silent.js';

function line(event: string, fields: object): string {
  return `${escapeControls(JSON.stringify({ event, time: new Date().toISOString(), ...fields }))}\n`;
}

function jobLine({ id, role, job }: Entry): string {
  const { prefix, summary, status, value, target, unit, elapsedMs, rate, etaMs } = job.state(now(), 0);
  return line(job.completed ? 'finish' : 'progress', {
    id,
    kind: role === 'result' ? 'task' : role,
    prefix: stripAnsi(prefix),
    summary: stripAnsi(summary),
    status,
    value,
    target: target ?? null,
    unit,
    elapsedMs: Math.round(elapsedMs),
    rate: rate ?? null,
    etaMs: etaMs === undefined ? null : Math.round(etaMs),
  });
}

/** One event a line, for another program to read. */
export class JsonOutput extends SilentOutput {
  /** Running jobs whose progress waits for the stream to have room. */
  readonly #unreported = new Set<Entry>();

  override frame(changed: ReadonlySet<Entry>, time: number): void {
    let lines = '';
    for (const entry of changed) {
      if (entry.job.completed) {
        this.#unreported.delete(entry);
        lines += jobLine(entry);
      } else this.#unreported.add(entry);
    }
    this.write(lines + (isFull(this.scene.stream) ? '' : this.#takeProgress()));
    super.frame(changed, time);
  }

  override log(text: string): void {
    this.write(line('log', { text: stripAnsi(text).replace(/\n$/, '') }));
  }

  override relay(chunk: Chunk): void {
    this.log(typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString());
  }

  override leave(panel: Panel): void {
    if (panel.lasting) this.write(line('lines', { rows: panel.draw(Infinity, Infinity).map(stripAnsi) }));
  }

  override close(final: boolean): void {
    this.write(this.#takeProgress());
    super.close(final);
    if (final) for (const panel of this.scene.panels()) this.leave(panel);
  }

  #takeProgress(): string {
    const open = [...this.#unreported].filter((entry) => this.scene.jobs.has(entry));
    this.#unreported.clear();
    return open.map(jobLine).join('');
  }
}
