import { syncBuiltinESMExports } from 'node:module';
import threads, { parentPort } from 'node:worker_threads';

export const PARENT_PORT_WARNING =
  'nothing receives what a worker gives to `parentPort.postMessage`. Use `job.send` and the `onMessage` option';

/** Puts `workerData` where a worker module expects to find it. */
export function setWorkerData(workerData: unknown): void {
  Object.assign(threads, { workerData });
  syncBuiltinESMExports();
}

/** Warns when the worker posts to `parentPort`, which belongs to piscina and leads to none of the user's code. */
export function watchParentPort(warn: (text: string) => void): void {
  if (!parentPort) return;
  const post = parentPort.postMessage.bind(parentPort);
  parentPort.postMessage = (...args) => {
    if (!isWatchReport(args[0])) warn(PARENT_PORT_WARNING);
    post(...args);
  };
}

/** Under `node --watch`, Node itself posts the name of each file that a thread loads. */
function isWatchReport(message: unknown): boolean {
  return 'watch:import' in Object(message) || 'watch:require' in Object(message);
}

/** Whether this is the error of a worker that called `parentPort.postMessage` in a process, where the port is null. */
export function isMissingParentPort(thrown: unknown): boolean {
  return !parentPort && thrown instanceof TypeError && /null \(reading 'postMessage'\)/.test(thrown.message);
}
