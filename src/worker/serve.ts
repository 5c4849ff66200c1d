import { setImmediate } from 'node:timers';
import type { Work } from '../display/job/types.js';
import { packError } from '../wire/errors.js';
import type { WorkerFault, WorkerRequest, WorkerSettings } from '../wire/messages.js';
import { ChunkRunner } from './chunk-runner.js';
import type { WorkerLink } from './link.js';
import { loadWorker, type WorkerModule } from './load.js';
import { MessageSender } from './message-sender.js';
import { SharedProgressWriter } from './progress-writer.js';
import { redirectStdio } from './stdio.js';
import { watchParentPort } from './thread-globals.js';

type FindWork = (name: string | undefined) => Work | Promise<Work>;

/** The module of this thread or process, once it has loaded. */
let loaded: WorkerModule | undefined;

/** Loads the worker module and runs its `setup`. From then on, it runs the chunks that come over the link. */
export function startWorker(
  settings: WorkerSettings,
  link: WorkerLink,
  workerData: unknown,
): Promise<WorkerFault | undefined> {
  return faultOf(async () => {
    const { file, name, needsExport, lane, maxItems, terminals } = settings;
    const sender = new MessageSender(link);
    const writer = new SharedProgressWriter(lane, link.taskState, link.progress, sender.send);
    const runner = new ChunkRunner(link.taskState, writer, sender, maxItems);
    redirectStdio((output) => writer.print({ ...output, index: runner.index }), terminals);
    watchParentPort(writer.warn);
    loaded = await loadWorker(file, needsExport ? name : undefined, settings.loadOptions, writer.warn);
    link.onRequest = requestHandler(writer, runner, workFinder(loaded, settings, sender));
    await asSetup(sender, () => loaded?.setup(workerData, { lane }));
  });
}

/** Tells the main thread while `action` runs, so that `hookTimeout` applies to it. */
async function asSetup<Value>(sender: MessageSender, action: () => Value): Promise<Awaited<Value>> {
  sender.send({ type: 'setup', isRunning: true });
  try {
    return await action();
  } finally {
    sender.send({ type: 'setup', isRunning: false });
  }
}

/** Runs the module's `teardown`. */
export function stopWorker(): Promise<WorkerFault | undefined> {
  return faultOf(() => loaded?.teardown?.());
}

async function faultOf(action: () => unknown): Promise<WorkerFault | undefined> {
  try {
    await action();
    return undefined;
  } catch (error) {
    return [packError(error), loaded !== undefined];
  }
}

/** Finds each export once. A missing export fails only the tasks that name it. */
function workFinder(module: WorkerModule, settings: WorkerSettings, sender: MessageSender): FindWork {
  const found = new Map<string, Work>();
  const missing = (error: Error) => (): never => {
    throw new Error(`Cannot call the worker ${settings.file}: ${error.message}`);
  };
  const find = async (name: string): Promise<Work> => {
    const work = await asSetup(sender, () => module.find(name)).catch(missing);
    found.set(name, work);
    return work;
  };
  return (name = settings.name) => found.get(name) ?? find(name);
}

function requestHandler(
  writer: SharedProgressWriter,
  runner: ChunkRunner,
  findWork: FindWork,
): (request: WorkerRequest) => void {
  const queue: (WorkerRequest & { type: 'run' })[] = [];

  // Each chunk runs in its own turn of the event loop, so the worker's timers and sockets keep going.
  async function runNext(): Promise<void> {
    const [{ chunkId, data }] = queue;
    await runner.run(chunkId, data, await findWork(data.name));
    queue.shift();
    if (queue.length > 0) setImmediate(runNext);
  }

  return (request) => {
    if (request.type === 'wake') runner.checkAbort();
    else if (request.type === 'routes') writer.setRoutes(request.routes);
    else if (queue.push(request) === 1) void runNext();
  };
}
