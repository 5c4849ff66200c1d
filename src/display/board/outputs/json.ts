import { now } from '../../../base/clock.js';
import { isFull, type StreamChunk } from '../../terminal/streams.js';
import { escapeControls, stripAnsi } from '../../text/escapes.js';
import type { SlowNotice } from '../facts.js';
import type { JobEntry } from '../job-list.js';
import type { Panel } from '../panel.js';
import { BoardOutput } from './output.js';

function line(event: string, fields: object): string {
  return `${escapeControls(JSON.stringify({ event, time: new Date().toISOString(), ...fields }))}\n`;
}

function jobLine({ role, job, parent, batch, interrupted }: JobEntry): string {
  const { prefix, summary, status, value, target, fraction, unit, elapsedMs, rate, etaMs } = job.state(
    now(),
    0,
  );
  return line(job.completed ? 'finish' : 'progress', {
    id: job.id,
    parent: parent?.job.id ?? null,
    kind: role === 'result' ? 'task' : role,
    prefix: stripAnsi(prefix),
    summary: stripAnsi(summary),
    status,
    value,
    target: target ?? null,
    fraction: fraction ?? null,
    unit,
    unitName: job.unitName && stripAnsi(job.unitName),
    elapsedMs: Math.round(elapsedMs),
    rate: rate ?? null,
    etaMs: etaMs === undefined ? null : Math.round(etaMs),
    counters: batch && Object.keys(batch.counters).length > 0 ? batch.counters : undefined,
    interrupted: interrupted || undefined,
  });
}

/** Writes one JSON event per line, for another program to read. */
export class JsonOutput extends BoardOutput {
  /** Running jobs whose progress waits for the stream to have room. */
  readonly #unreported = new Set<JobEntry>();

  override frame(changed: readonly JobEntry[], time: number): void {
    for (const entry of changed) this.#unreported.add(entry);
    if (!isFull(this.board.stream)) this.write(this.#takeProgress());
    super.frame(changed, time);
  }

  override finished(entries: readonly JobEntry[]): void {
    for (const entry of entries) this.#unreported.delete(entry);
    this.write(entries.map(jobLine).join(''));
  }

  override log(text: string, index?: number): void {
    this.write(line('log', { text: stripAnsi(text).replace(/\n$/, ''), index }));
  }

  override relay(chunk: StreamChunk, index?: number): void {
    this.log(typeof chunk === 'string' ? chunk : Buffer.from(chunk).toString(), index);
  }

  override slow({ id, index, label, elapsedMs, where, at }: SlowNotice): void {
    const place = { where: where === undefined ? null : stripAnsi(where), at: at ?? null };
    this.write(
      line('slow', { id, index, prefix: stripAnsi(label), elapsedMs: Math.round(elapsedMs), ...place }),
    );
  }

  override leave(panel: Panel): void {
    if (panel.lasting)
      this.write(
        line('lines', { rows: (panel.drawData?.() ?? panel.draw(Infinity, Infinity)).map(stripAnsi) }),
      );
  }

  override close(final: boolean): void {
    this.write(this.#takeProgress());
    super.close(final);
    if (final) for (const panel of this.board.panels()) this.leave(panel);
  }

  #takeProgress(): string {
    const open = [...this.#unreported].filter((entry) => this.board.jobs.isRunning(entry));
    this.#unreported.clear();
    return open.map(jobLine).join('');
  }
}
