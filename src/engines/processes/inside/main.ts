import { syncBuiltinESMExports } from 'node:module';
import { Socket } from 'node:net';
import { Writable } from 'node:stream';
import threads, { Worker } from 'node:worker_threads';
import { packError } from '../../../wire/errors.js';
import { Gauge } from '../../../wire/gauge.js';
import handle from '../../../worker/entry.js';
import { TextCollector } from '../../lanes/text-collector.js';
import { FD, FrameReader, type Start, type ToChild } from '../frames.js';
import { ChildSlot } from './child-slot.js';
import type { Share } from './helper.js';
import { ChildPort } from './port.js';
import { Uplink } from './uplink.js';

/** Node's own streams would make the descriptors non-blocking, and an addon's `printf` would then lose text. */
function replaceStdio(): void {
  for (const [name, fd] of Object.entries({ stdout: 1, stderr: 2 })) {
    const value = Object.assign(new Writable({ decodeStrings: false }), { fd });
    Object.defineProperty(process, name, { value, configurable: true, enumerable: true });
  }
}

function startHelper(entry: string, uplink: Uplink): Worker {
  // The worker's preloads are not for the helper.
  const { NODE_OPTIONS: _, ...env } = process.env;
  return new Worker(entry, { workerData: uplink.buffer, execArgv: [], env, stdout: true, stderr: true });
}

function reportUncaught(uplink: Uplink): void {
  process.on('uncaughtExceptionMonitor', (error) => {
    if (process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback())
      return;
    uplink.send({ type: 'uncaught', error: packError(error) });
    process.exit(1);
  });
}

/** Loads the worker, and gives the function that takes the later requests. */
function start(settings: Start, uplink: Uplink, helper: Worker): (request: ToChild) => void {
  const { workerData, maxMemory } = settings;
  const share = (memory: Share): void => helper.postMessage(memory);
  const gauge = Gauge.create();
  const slot = new ChildSlot(uplink, gauge, maxMemory);
  const port = new ChildPort(uplink, slot, helper);
  const inbox = new TextCollector(() => undefined);
  let lines: SharedArrayBuffer | undefined;

  share({ gauge: gauge.buffer });
  // A worker finds it where it does on a thread.
  Object.assign(threads, { workerData });
  syncBuiltinESMExports();
  const memory = { slot: slot.buffer, gauge: gauge.buffer };
  const control = { ...settings, env: undefined, buffers: undefined, port, ...memory };
  void handle(control, slot).then((fault) => uplink.send({ type: 'done', fault }));

  return async (request) => {
    if (request.type === 'routes') {
      inbox.route(request.ids);
      const { routes } = inbox;
      if (routes && routes.boxes !== lines) {
        lines = routes.boxes;
        uplink.watchLines(lines);
        share({ lines });
      }
      port.emit('message', { type: 'routes', routes });
    } else if (request.type === 'stop') {
      const fault = await handle(request);
      uplink.sendWrites();
      uplink.send({ type: 'done', fault });
      process.exit();
    } else {
      if (request.type === 'wake') uplink.alert();
      port.emit('message', request);
    }
  };
}

/** A child's main thread: it runs the worker as a worker thread would. */
export function main(entry: string): void {
  const uplink = new Uplink();
  replaceStdio();
  const helper = startHelper(entry, uplink);
  reportUncaught(uplink);
  // These often go to the whole process group. The parent acts on them, as it does with threads: it cancels or finishes
  // the tasks, or it exits and takes this child along.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => {});
  // The first flag is the default stack size, which the user did not ask for.
  process.execArgv.shift();

  const frames = new FrameReader<ToChild>();
  let take: ((request: ToChild) => void) | undefined;
  const requests = new Socket({ fd: FD.requests, writable: false }).on('error', () => {});
  requests.on('data', (bytes: Buffer) => {
    frames.add(bytes);
    for (let request = frames.next(); request; request = frames.next()) {
      if (request.type === 'start') take = start(request, uplink, helper);
      else take?.(request);
    }
  });
}
