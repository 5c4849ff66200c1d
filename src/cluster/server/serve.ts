import { anything, checkOptions, type Rule } from '../../base/check.js';
import { useBoard } from '../../board/board.js';
import type { Display } from '../../board/display.js';
import type { Listener, Session } from '../../pool/engines/engine.js';
import { threadSession } from '../../pool/engines/local.js';
import { locateWorker } from '../../pool/locate.js';
import { concurrencyOf, POOL_RULES, type PoolOptions } from '../../pool/options.js';
import { printRemark } from '../../pool/view.js';
import { plural } from '../../text/numbers.js';
import { type ClusterOptions, checkClusterOptions, hidePasswords } from '../options.js';
import { connect, peers, redisError } from '../redis.js';
import { QueueServer } from './server.js';

/** A running {@link serve}. */
export interface Server {
  /** Finishes the running items, or after 5 s hands them back, and ends the threads. Safe to repeat. */
  close(): Promise<void>;
}

const forTheCaller: Rule = ["left out, as it is the caller's to set", () => false];

/** Loads the worker on every thread, so that a server that cannot work never takes any. */
async function warmUp(session: Session, display: Display): Promise<void> {
  const order = { items: [], start: 0, attempt: 1, timeout: Infinity, noteAfter: Infinity };
  const listener: Listener = { settled() {}, returned() {}, heard: (remark) => printRemark(display, remark) };
  const loads = Array.from(
    { length: session.capacity },
    () => session.start({ order, owner: {}, overdueMs: Infinity }, listener).done,
  );
  await Promise.allSettled(loads);
  await Promise.all(loads);
}

/** Runs the work in `queue` on this machine's threads, with this worker and no other. Resolves once it is ready. */
export async function serve(worker: string | URL, options: ClusterOptions & PoolOptions): Promise<Server> {
  checkClusterOptions(options);
  const rules = { ...POOL_RULES, rateLimit: forTheCaller, lines: forTheCaller, engine: forTheCaller };
  checkOptions(options, { url: anything, queue: anything, ...rules });
  peers();
  const { url, queue, name = 'default' } = options;
  const file = locateWorker(worker);
  const { display, owned } = useBoard(options.board);
  const session = threadSession(concurrencyOf(options), { ...options, file, name });

  let server: QueueServer | undefined;
  let closing: Promise<void> | undefined;
  const close = async (): Promise<void> => {
    await server?.close();
    await session.close();
    if (owned) display.stop();
  };
  try {
    await warmUp(session, display);
    server = new QueueServer(options, await connect(url), session, display);
    await server.enrol().catch((reason) => Promise.reject(redisError('Cannot use', url, reason)));
  } catch (error) {
    await close();
    throw error;
  }
  display.log(`Serving ${queue} at ${hidePasswords(url)} with ${plural(session.capacity, 'thread')}`);
  return { close: () => (closing ??= close()) };
}
