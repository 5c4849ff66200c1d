import { readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import { Writable } from 'node:stream';
import { Worker } from 'node:worker_threads';
import { ChannelReader } from '../../../wire/channel-reader.js';
import { packError } from '../../../wire/errors.js';
import type { WorkerRequest } from '../../../wire/messages.js';
import { exitWhenIdle } from '../../../worker/exit.js';
import { startWorker, stopWorker } from '../../../worker/serve.js';
import { setWorkerData } from '../../../worker/thread-globals.js';
import { TextCollector } from '../../lanes/text-collector.js';
import { canShareInspector } from '../../stacks/inspector.js';
import { FD, FrameReader, type StartFrame, type ToChild } from '../frames.js';
import type { HelperData, HelperRequest } from './helper.js';
import { ParentSocket } from './parent-socket.js';
import { ProcessLink } from './process-link.js';

/** Node's own streams would make the descriptors non-blocking, and an addon's `printf` would then lose text. */
function replaceStdio(): void {
  for (const [name, fd] of Object.entries({ stdout: 1, stderr: 2 })) {
    const value = Object.assign(new Writable({ decodeStrings: false }), { fd });
    Object.defineProperty(process, name, { value, configurable: true, enumerable: true });
  }
}

function startHelper(entry: string, socket: ParentSocket): Worker {
  // The worker's preloads are not for the helper. One of them may be what makes our file readable, as under Yarn
  // Plug'n'Play, so the helper gets the file's text instead of its path.
  const { NODE_OPTIONS: _, ...env } = process.env;
  const workerData: HelperData = { socket: socket.buffer, readsStacks: canShareInspector() };
  const options = { eval: true, workerData, execArgv: [], env, stdout: true, stderr: true };
  return new Worker(readFileSync(entry, 'utf8'), options);
}

function reportUncaught(socket: ParentSocket): void {
  process.on('uncaughtExceptionMonitor', (error) => {
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback())
      return;
    socket.send({ type: 'uncaught', error: packError(error) });
    process.exit(1);
  });
}

/** Loads the worker, and returns the function that handles the later frames. */
function start(
  frame: StartFrame,
  socket: ParentSocket,
  helper: Worker,
  requests: Socket,
): (frame: ToChild) => void {
  const { settings, workerData, maxMemory } = frame;
  const link = new ProcessLink(socket, helper, maxMemory);
  const reader = new ChannelReader<WorkerRequest>();
  const collector = new TextCollector(() => undefined);
  let lines: SharedArrayBuffer | undefined;

  function setRoutes(ids: readonly string[] | undefined): void {
    collector.route(ids);
    const { routes } = collector;
    if (routes && routes.boxes !== lines) {
      lines = routes.boxes;
      socket.watchLines(lines);
      helper.postMessage({ lines } satisfies HelperRequest);
    }
    link.onRequest?.({ type: 'routes', routes });
  }

  async function stop(): Promise<void> {
    const fault = await stopWorker();
    socket.sendWrites();
    socket.send({ type: 'done', fault });
    exitWhenIdle([requests, helper]);
  }

  setWorkerData(workerData);
  void startWorker(settings, link, workerData).then((fault) => socket.send({ type: 'done', fault }));

  return (next) => {
    if (next.type === 'routes') setRoutes(next.ids);
    else if (next.type === 'stop') void stop();
    else if (next.type === 'envelope') reader.add(next);
    for (let request = reader.next(); request; request = reader.next()) {
      if (request.type === 'wake') socket.alert();
      link.onRequest?.(request);
    }
  };
}

/** A child's main thread: it runs the worker as a worker thread would. */
export function main(entry: string): void {
  const socket = new ParentSocket();
  replaceStdio();
  const helper = startHelper(entry, socket);
  reportUncaught(socket);
  // These often go to the whole process group. The parent acts on them, as it does with threads: it cancels or finishes
  // the tasks, or it exits and takes this child along.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
  // The first flag is the default stack size, which the user did not ask for.
  process.execArgv.shift();

  const frames = new FrameReader<ToChild>();
  let onFrame: ((frame: ToChild) => void) | undefined;
  const requests = new Socket({ fd: FD.requests, writable: false }).on('error', () => {});
  requests.on('data', (bytes: Buffer) => {
    frames.add(bytes);
    for (let frame = frames.next(); frame; frame = frames.next()) {
      if (frame.type === 'start') onFrame = start(frame, socket, helper, requests);
      else onFrame?.(frame);
    }
  });
}
