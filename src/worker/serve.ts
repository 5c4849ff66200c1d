import { workerData } from 'node:worker_threads';
import { now } from '../base/clock.js';
import { restoreBuffers } from '../wire/copy.js';
import type { Control, Port, Request } from '../wire/messages.js';
import { viewsIn } from '../wire/post.js';
import { SharedProgress } from '../wire/progress.js';
import { SharedTaskState } from '../wire/task-state.js';
import { ChunkRunner } from './chunk-runner.js';
import { loadWorker, type WorkerModule } from './load.js';
import { SharedProgressWriter } from './progress-writer.js';
import { ResultBuffer } from './result-buffer.js';
import type { Work } from './running-job.js';
import { redirectStdio } from './stdio.js';

/** Going to sleep and being woken costs about this many ms, so a thread that is likely to be called sooner stays up. */
const SPIN_MS = 0.1;

/** Loads the worker, and from then on runs the chunks that come over the port. */
export async function serve(
  start: Control & { type: 'start' },
  state = new SharedTaskState(start.slot),
): Promise<WorkerModule> {
  const { env, buffers, port } = start;
  if (env) {
    for (const name in process.env) if (!(name in env)) delete process.env[name];
    Object.assign(process.env, env);
  }
  restoreBuffers(buffers && viewsIn(workerData).filter((_, at) => buffers[at]));

  const results = new ResultBuffer(port, state);
  const writer = new SharedProgressWriter(
    start.lane ?? 0,
    state,
    new SharedProgress(start.gauge),
    results.send,
  );
  const runner = new ChunkRunner(state, writer, results, start.maxItems);
  redirectStdio((output) => writer.print({ ...output, index: runner.index }), start.terminals);
  const module = await loadWorker(start.file, start.needed ? start.name : undefined);
  listen(port, state, writer, runner, exportsOf(module, start));
  return module;
}

/** Finds each export once. One that is missing fails the tasks that name it, and no others. */
function exportsOf(
  module: WorkerModule,
  pool: { file: string; name: string },
): (name?: string) => Work | Promise<Work> {
  const found = new Map<string, Work>();
  const missing = (error: Error) => (): never => {
    throw new Error(`Cannot call the worker ${pool.file}: ${error.message}`);
  };
  const find = async (name: string): Promise<Work> => {
    const work = await module.find(name).catch(missing);
    found.set(name, work);
    return work;
  };
  return (name = pool.name) => found.get(name) ?? find(name);
}

function listen(
  port: Port,
  state: SharedTaskState,
  writer: SharedProgressWriter,
  runner: ChunkRunner,
  find: (name?: string) => Work | Promise<Work>,
): void {
  const waiting: (Request & { type: 'run' })[] = [];
  let received = 0;
  let idleSince = -Infinity;
  let calledSoon = false;

  // Each chunk has a turn of the event loop, so the timers and sockets of the worker keep going.
  async function runNext(): Promise<void> {
    const [{ ticket, data }] = waiting;
    const work = find(data.name);
    await runner.run(ticket, data, typeof work === 'function' ? work : await work);
    waiting.shift();
    if (waiting.length > 0) return void setImmediate(runNext);
    idleSince = now();
    while (calledSoon && state.posted === received && now() - idleSince < SPIN_MS);
  }

  port.on('message', (request: Request) => {
    if (request.type === 'wake') runner.wake();
    else if (request.type === 'routes') writer.setRoutes(request.routes);
    else {
      received = (received + 1) | 0;
      if (waiting.push(request) > 1) return;
      calledSoon = now() - idleSince < 2 * SPIN_MS;
      setImmediate(runNext);
    }
  });
  // The chunk is lost, so the thread dies of it, and its lane fails a task and sends the others again.
  port.on('messageerror', (error) => {
    throw error;
  });
}
