import { inspect } from 'node:util';
import { now } from '../../base/clock.js';
import { reasonOf } from '../../text/describe.js';
import { packError } from '../../wire/errors.js';
import { STARTED_AT } from '../../wire/gauge.js';
import { type Failure, indexAt, labelAt, type TaskResults } from '../../wire/messages.js';
import { failedResult, type Host } from '../engine.js';
import type { Held } from './held.js';
import type { Runner } from './thread.js';

/** A thread that has been ended is gone within this many ms, unless it is inside a native call. */
const EXIT_MS = 500;

const exits = new WeakSet<object>();

/** The cause of death of a worker that threw nothing, as when it called `process.exit`. Its stack says nothing. */
export function exitCause(message: string): Error {
  const cause = new Error(message);
  exits.add(cause);
  return cause;
}

export function isExit(cause: unknown): boolean {
  return exits.has(cause as object);
}

/** The failure of the task in which a thread has died, if it was in one. It had run `tasks` before this chunk. */
export function blameDeath(
  { slot, gauges }: Runner,
  held: Held,
  tasks: number,
  failure: Failure,
): TaskResults | undefined {
  const { chunk, ticket, reported, postMs } = held;
  if (slot.isCancelled(ticket) || chunk.data.items.length === 0) return undefined;
  const position = slot.position(ticket);
  if (position >= reported) {
    const report = failedResult(position, failure, now() - gauges[0].numbers[STARTED_AT], gauges[0].read());
    return { ...report, first: tasks + reported === 0 };
  }
  // Sent again, the chunk would kill one new thread after another, or lack the buffers that have moved.
  return position === -1 && (tasks === 0 || (chunk.moves && postMs)) ? failedResult(0, failure) : undefined;
}

/** The failures of the tasks that kept a chunk from being posted; of all of them, if none stands out. */
export function blameUnsent(thread: Runner, { chunk }: Held, error: unknown): TaskResults[] {
  const refusals = chunk.data.items.map((item) => thread.refusal?.(item));
  const known = refusals.some(Boolean);
  return refusals.flatMap((refusal, position) =>
    known && !refusal
      ? []
      : failedResult(position, { kind: 'uncloneable', cause: packError(refusal ?? error) }),
  );
}

/** The task that gets the blame may be retried, or may not be the one at fault, so an uncaught error is always printed. */
export function printDeath(host: Host, file: string, cause: unknown, busy: boolean): void {
  const uncaught = !isExit(cause) && Object(cause).code !== 'ERR_WORKER_OUT_OF_MEMORY';
  if (busy && !uncaught) return;
  const why = uncaught ? inspect(cause) : reasonOf(cause);
  host.onOutput({
    type: 'log',
    text: `threadboard: ${busy ? 'a' : 'an idle'} thread of ${file} died: ${why}`,
  });
}

/** Names the task of a thread that has just been ended, if the thread does not go. */
export function nameIfWaitedFor(host: Host, { slot, gone }: Runner, { chunk: { data }, ticket }: Held): void {
  const position = slot.position(ticket);
  const task =
    position < 0
      ? 'a thread that is loading'
      : `item ${indexAt(data, position)} (${labelAt(data, position)})`;
  const text = `threadboard: waiting for ${task}, which is inside a call that cannot be ended, such as execFileSync`;
  const timer = setTimeout(() => host.onOutput({ type: 'log', text }), EXIT_MS);
  void gone.then(() => clearTimeout(timer));
}
