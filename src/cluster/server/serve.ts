import { anything, checkOptions, type Rule } from '../../base/check.js';
import { useBoard } from '../../board/board.js';
import type { Display } from '../../board/display.js';
import type { Listener, Session } from '../../pool/engines/engine.js';
import { threadSession } from '../../pool/engines/local.js';
import { locateWorker } from '../../pool/locate.js';
import { concurrencyOf, POOL_RULES, type PoolOptions } from '../../pool/options.js';
import { printRemark } from '../../pool/view.js';
import { plural } from '../../text/numbers.js';
import { addressOf, type ClusterOptions, checkClusterOptions } from '../options.js';
import { Connections } from '../redis/connections.js';
import { peers } from '../redis/peers.js';
import { QueueServer } from './server.js';

/** A running {@link serve}. */
export interface Server {
  /** Finishes the running items, or after 5 s hands them back, and ends the threads. Safe to repeat. */
  close(): Promise<void>;
  /** Resolves once it has stopped: after `close`, or with the error that it logged if Redis refused a command for good. */
  readonly closed: Promise<Error | undefined>;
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

async function warnOfEviction({ main }: Connections, display: Display): Promise<void> {
  // Not every user may ask.
  const policy =
    /maxmemory_policy:(\S+)/.exec(await main.info('memory').catch(() => ''))?.[1] ?? 'noeviction';
  if (policy !== 'noeviction')
    display.log(`Redis may drop work: its maxmemory-policy is ${policy}, not noeviction`);
}

/** Runs the work in `queue` on this machine's threads, with this worker and no other. Resolves once it is ready. */
export async function serve(worker: string | URL, options: ClusterOptions & PoolOptions): Promise<Server> {
  checkClusterOptions(options);
  const rules = { ...POOL_RULES, rateLimit: forTheCaller, lines: forTheCaller, engine: forTheCaller };
  checkOptions(options, { url: anything, connection: anything, queue: anything, ...rules });
  peers();
  const { queue, name = 'default' } = options;
  const file = locateWorker(worker);
  const { display, owned } = useBoard(options.board);
  const session = threadSession(concurrencyOf(options), { ...options, file, name });

  let server: QueueServer | undefined;
  const close = async (): Promise<void> => {
    await server?.close();
    await session.close();
    if (owned) display.stop();
  };
  try {
    await warmUp(session, display);
    const connections = await Connections.open(options);
    await warnOfEviction(connections, display);
    server = new QueueServer(options, connections, session, display);
    await server.enrol().catch(async (reason) => Promise.reject(await connections.explain(reason)));
  } catch (error) {
    await close();
    throw error;
  }
  display.log(`Serving ${queue} at ${addressOf(options)} with ${plural(session.capacity, 'thread')}`);
  let stop!: (error?: Error) => void;
  const stopping = new Promise<Error | undefined>((resolve) => {
    stop = resolve;
  });
  server.onRefused = (error) => {
    display.log(error.message);
    stop(error);
  };
  const closing = stopping.then(close);
  const closed = closing.catch(() => {}).then(() => stopping);
  return {
    closed,
    close() {
      stop();
      return closing;
    },
  };
}
