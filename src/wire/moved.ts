import type { Transferable } from 'node:worker_threads';

// `Piscina.move` and `Tinypool.move` wrap a value in an object with these properties.
const MOVED_VALUE = Symbol.for('Piscina.valueOf');
const MOVED_PARTS = Symbol.for('Piscina.transferable');
const TINYPOOL_VALUE = Symbol.for('Tinypool.valueOf');
const TINYPOOL_PARTS = Symbol.for('Tinypool.transferable');

/** The value inside a `move` wrapper. Any other object is returned as it is. */
export function unwrapMoved(value: object): unknown {
  if (MOVED_VALUE in value) return value[MOVED_VALUE];
  return TINYPOOL_VALUE in value ? value[TINYPOOL_VALUE] : value;
}

/** The transfer list of a `move` wrapper. */
export function movedWith(value: unknown): Transferable[] | undefined {
  if (typeof value !== 'object' || value === null) return undefined;
  if (MOVED_PARTS in value) return [value[MOVED_PARTS] as Transferable].flat();
  return TINYPOOL_PARTS in value ? [value[TINYPOOL_PARTS] as Transferable].flat() : undefined;
}
