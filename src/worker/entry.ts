import { workerData } from 'node:worker_threads';
import type { ControlRequest, WorkerFault } from '../wire/messages.js';
import { restoreWorkerData } from '../wire/worker-data.js';
import { exitThreadWhenIdle } from './exit.js';
import { startWorker, stopWorker } from './serve.js';
import { setWorkerData } from './thread-globals.js';
import { ThreadLink } from './thread-link.js';

/** The function that piscina calls in a thread: to start the worker, to stop it, and to let the thread exit. */
export default function handleControlRequest(
  request: ControlRequest,
): Promise<WorkerFault | undefined> | undefined {
  if (request.type === 'stop') return stopWorker();
  if (request.type === 'exit') return void exitThreadWhenIdle();
  const { settings, connection, env, viewTypes } = request;
  if (env) {
    for (const name in process.env) if (!(name in env)) delete process.env[name];
    Object.assign(process.env, env);
  }
  const data = viewTypes ? restoreWorkerData(workerData, viewTypes) : workerData;
  if (!Object.is(data, workerData)) setWorkerData(data);
  return startWorker(settings, new ThreadLink(connection), data);
}
