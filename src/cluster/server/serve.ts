import { anything, checkOptions, type Rule } from '../../base/check.js';
import { checkSelfStart } from '../../define/self-start.js';
import { useBoard } from '../../display/board/board.js';
import type { Display } from '../../display/board/display.js';
import { plural } from '../../display/text/numbers.js';
import { resolveWorker } from '../../engines/locate.js';
import { workerOptions } from '../../pool/open.js';
import { aLocalEngine, POOL_RULES, type PoolOptions } from '../../pool/options.js';
import type { DataOf, UnknownWorker, WorkerFunction, WorkerSource } from '../../pool/types.js';
import { printMessage } from '../../watch/print.js';
import { addressOf, type ClusterOptions, checkClusterOptions } from '../options.js';
import { Connections } from '../redis/connections.js';
import { peers } from '../redis/peers.js';
import { QueueServer } from './server.js';
import { ServerLanes } from './server-lanes.js';

/** A running {@link serve}. */
export interface Server {
  /** Gives the running items 5 s to finish, hands the rest back, and ends the threads. It is safe to call twice. */
  close(): Promise<void>;
  /** Resolves once the server has stopped. If it stopped because Redis refused a command, the value is that error. */
  readonly closed: Promise<Error | undefined>;
}

/** How long a closing server waits for `teardown`, in ms, unless its `gracePeriod` is longer. */
const TEARDOWN_MS = 10_000;

const aCallerOption: Rule = ["left out, as it is the caller's to set", () => false];
const alwaysAll: Rule = ['left out, as a server keeps all its threads ready', () => false];

async function warnOfEviction({ main }: Connections, display: Display): Promise<void> {
  // Not every Redis user may run INFO.
  const policy =
    /maxmemory_policy:(\S+)/.exec(await main.info('memory').catch(() => ''))?.[1] ?? 'noeviction';
  if (policy !== 'noeviction')
    display.log(`Redis may drop work: its maxmemory-policy is ${policy}, not noeviction`);
}

/** Runs `teardown` and ends the workers. Nobody can force a server to close, so the wait has a limit. */
async function closeWorkers(threads: ServerLanes, display: Display, gracePeriod = 0): Promise<void> {
  const ms = Math.max(TEARDOWN_MS, gracePeriod);
  const limit = new AbortController();
  const timer = setTimeout(() => {
    display.log(
      `threadboard: ending the workers, because \`teardown\` has not finished after ${ms / 1000} s`,
    );
    limit.abort();
  }, ms);
  await threads.close(limit.signal).finally(() => clearTimeout(timer));
}

/** Runs the work in `queue` on this machine's threads, with this worker and no other. Resolves once it is ready. */
export async function serve<W extends WorkerFunction = UnknownWorker>(
  worker: WorkerSource<W>,
  options: ClusterOptions & PoolOptions<DataOf<W>>,
): Promise<Server> {
  checkClusterOptions(options);
  const rules = {
    ...POOL_RULES,
    rateLimit: aCallerOption,
    lines: aCallerOption,
    engine: aLocalEngine,
    maxQueue: aCallerOption,
    defaults: aCallerOption,
    minThreads: alwaysAll,
    stats: aCallerOption,
    trace: aCallerOption,
  };
  checkOptions(options, { url: anything, connection: anything, queue: anything, ...rules });
  peers();
  const { queue } = options;
  const location = resolveWorker(worker, options.name);
  checkSelfStart(() => location.file);
  const { display, owned } = useBoard(options.board);
  const threads = new ServerLanes(
    workerOptions(location, options),
    {
      onOutput: (message) => printMessage(display, message),
      onError: options.onError ?? ((error) => display.log(`threadboard: ${error.message}`)),
    },
    options.engine,
  );

  let server: QueueServer | undefined;
  const close = async (): Promise<void> => {
    await server?.close();
    await closeWorkers(threads, display, options.gracePeriod);
    if (owned) display.stop();
  };
  try {
    await threads.ready();
    const connections = await Connections.open(options);
    await warnOfEviction(connections, display);
    server = new QueueServer(options, connections, threads, display);
    await server.register().catch(async (reason) => Promise.reject(await connections.explain(reason)));
  } catch (error) {
    await close();
    throw error;
  }
  display.log(`Serving ${queue} at ${addressOf(options)} with ${plural(threads.capacity, 'thread')}`);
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
