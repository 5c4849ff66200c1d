import type { MessagePort } from 'node:worker_threads';
import type { JobFields } from '../job/types.js';
import type { PackedError } from './errors.js';

/** Consecutive items for one thread. A `position` is an offset into `items`. */
export interface Order {
  readonly items: readonly unknown[];
  /** The index of the first item in the whole input. */
  readonly start: number;
  readonly attempt: number;
  /** For each item, in ms. */
  readonly timeout: number;
  /** An item that takes longer than this many ms gets a note. */
  readonly noteAfter: number;
  /** The items' labels, where the caller has its own. */
  readonly labels?: readonly string[];
}

/** Where `job.write` goes when the pool has `lines`: the box of each id has that id's place in `ids`. */
export interface Routes {
  readonly ids: readonly string[];
  readonly boxes: SharedArrayBuffer;
}

export type FailureKind = 'threw' | 'timeout' | 'crashed' | 'uncloneable';

export interface Failure {
  readonly kind: FailureKind;
  readonly cause: PackedError;
}

/** The final state of an item that failed, warned or was slow. The others cost no more than their value. */
export interface Note {
  readonly position: number;
  readonly ms: number;
  readonly fields: Partial<JobFields>;
  readonly failure?: Failure;
}

/** The results of consecutive items. A failed item has `undefined` for a value, and a note. */
export interface Report {
  readonly from: number;
  readonly values: unknown[];
  readonly notes: readonly Note[];
  readonly busyMs: number;
}

/** What a pool asks of a thread, through piscina. */
export type Request =
  | { type: 'start'; file: string; name: string; port: MessagePort; slot: SharedArrayBuffer }
  /** `routes` is left out while they stay the same, and `null` when there are none. */
  | { type: 'run'; order: Order; routes?: Routes | null }
  | { type: 'stop' };

/** Text that must not be collapsed. A thread waits while too much of it is unread. */
export type Speech =
  | { type: 'log'; text: string }
  | { type: 'output'; stream: 'stdout' | 'stderr'; text: string | Uint8Array }
  /** A `job.write` for the pool's `lines` that no box can take. */
  | { type: 'write'; text: string; stamp: number }
  /** A job's text that is too long for its box. */
  | { type: 'text'; box: number; text: string; stamp: number };

/** What a thread tells its pool, in order, over its port. */
export type ThreadEvent = Speech | { type: 'settled'; report: Report };

function defaultLabel(item: unknown, index: number): string {
  return typeof item === 'string' || typeof item === 'number' ? `${item}` : `#${index}`;
}

/** An item's name in rows and errors. */
export function labelOf({ labels, items, start }: Order, position: number): string {
  return labels?.[position] ?? defaultLabel(items[position], start + position);
}

/** Why a thread could not start or stop. */
export interface Fault {
  readonly error: PackedError;
  /** The worker's function that threw, unless its module did. */
  readonly hook?: 'setup' | 'teardown';
}
