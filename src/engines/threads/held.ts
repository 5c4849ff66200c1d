import { CHILD, STARTED_AT } from '../../wire/gauge.js';
import type { Activity, Chunk } from '../engine.js';
import type { Runner } from './thread.js';

/** A chunk that a lane holds. */
export interface Held {
  readonly chunk: Chunk;
  readonly ticket: number;
  readonly sentAt: number;
  /** The ms that posting it took, once it is posted. */
  postMs: number | undefined;
  /** How many of its tasks have been reported. */
  reported: number;
}

const NO_REPORTS = { value: 0, target: undefined, status: 'normal', unit: 'items' } as const;

/** What a thread that holds chunks is doing, by its shared memory. That may be ahead of the reports that have been read. */
export function activityOf(lane: string, { slot, gauges }: Runner, held: readonly Held[]): Activity {
  const begun = held.findLast(({ ticket }) => slot.position(ticket) >= 0);
  const { chunk, sentAt, ticket } = begun ?? held[0];
  if (!begun) return { lane, chunk, position: 0, startedAt: sentAt, fields: NO_REPORTS, children: [] };

  const [gauge, ...others] = gauges;
  const children = others
    .filter(({ numbers }) => numbers[CHILD] !== 0)
    .map((child) => ({
      id: child.numbers[CHILD],
      startedAt: child.numbers[STARTED_AT],
      fields: child.read(),
    }))
    .sort((a, b) => a.id - b.id);
  const position = slot.position(ticket);
  const running = slot.isRunning(ticket);
  const [startedAt, fields] = [gauge.numbers[STARTED_AT], gauge.read()];
  const over = !running || !slot.isRunning(ticket) || slot.position(ticket) !== position;
  return { lane, chunk, position, startedAt, fields, children, over };
}

/** Copies that have been posted are garbage, and cost least as that while they are young. Labels need only the scalars. */
export function forgetCopies({ chunk }: Held): void {
  const items = chunk.data.items as unknown[];
  for (let at = 0; at < items.length; at++) if (typeof items[at] === 'object') items[at] = undefined;
}
