import type { Message } from './messages.js';

/**
 * A report of one plain result in the middle of a chunk. Each call sends one, and an array crosses in less than half
 * the time of an object.
 */
export type Brief = [value: unknown, from: number, startedAt: number, busyMs: number, bytes: number];

export function abridge(message: Message): Message | Brief {
  if (message.type !== 'report') return message;
  const { values, from, startedAt, busyMs, bytes = 0, notes, indexed, buffers, copyMs, ms } = message;
  const plain = values.length === 1 && !notes && !indexed && !buffers && !copyMs && ms === undefined;
  return plain ? [values[0], from, startedAt, busyMs, bytes] : message;
}

/** One report for briefs that follow one another. */
export function join(briefs: readonly Brief[]): Message {
  const [[, from, startedAt]] = briefs;
  const values: unknown[] = [];
  let busyMs = 0;
  let bytes = 0;
  for (const brief of briefs) {
    values.push(brief[0]);
    busyMs += brief[3];
    bytes += brief[4];
  }
  return { type: 'report', from, values, startedAt, busyMs, bytes };
}
