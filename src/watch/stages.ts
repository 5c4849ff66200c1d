// A stage is a batch with a title. A generator starts its own batch only when it is first read, so the later stage of a
// pipeline is often created first. The generator may await before it starts that batch, so the async context is the
// only link between the two.
import { AsyncLocalStorage } from 'node:async_hooks';
import type { Display } from '../display/board/display.js';
import type { JobEntry } from '../display/board/job-list.js';

/** The batch whose input is being read. */
const reader = new AsyncLocalStorage<object>();
/** The total row of each stage that has not ended. */
const stages = new Map<object | undefined, { display: Display; entry: JobEntry }>();

/** Runs `read`. Any stage that it starts, now or later, is taken to feed `batch`. */
export function readFor(batch: object, read: () => void): void {
  reader.run(batch, read);
}

/** Draws a new stage above the stage that it feeds, if there is one. */
export function beginStage(batch: object, display: Display, entry: JobEntry): void {
  const next = stages.get(reader.getStore());
  stages.set(batch, { display, entry });
  if (next?.display === display) entry.feeds = next.entry;
  else if (next) display.moveAbove(next.display);
}

export function endStage(batch: object): void {
  // Before Node 24, tracking the context slows down every promise.
  if (stages.delete(batch) && stages.size === 0) reader.disable();
}
