import { Socket } from 'node:net';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { ProcessTree } from '../../../base/tree.js';
import { SharedProgress, STARTED_AT } from '../../../wire/progress.js';
import { stackOfMainThread } from '../../stacks/inspector.js';
import { FD, LIFELINE } from '../frames.js';
import { ParentSocket } from './parent-socket.js';

export interface HelperData {
  readonly socket: SharedArrayBuffer;
  readonly readsStacks: boolean;
}

/** Shared memory that the child's main thread asks its helper to watch. */
export type HelperRequest = { progress: SharedArrayBuffer } | { lines: SharedArrayBuffer };

/** A quarter of a frame, so that a row seldom shows a task without its first reports. */
const SAMPLE_MS = 25;

interface WatchedRow {
  readonly progress: SharedProgress;
  sent: Float64Array;
}

/** The start is read first, so that a copy made while the next job takes over counts as the earlier job's. */
function copyOf(numbers: Float64Array): Float64Array {
  const startedAt = numbers[STARTED_AT];
  const copy = numbers.slice();
  copy[STARTED_AT] = startedAt;
  return copy;
}

/** The thread that acts for a child while its main thread is busy, even inside a native call. */
export function runHelper(): void {
  const { socket: buffer, readsStacks }: HelperData = workerData;
  const socket = new ParentSocket(buffer);
  const rows: WatchedRow[] = [];

  (parentPort as MessagePort).on('message', (request: HelperRequest) => {
    if ('lines' in request) socket.watchLines(request.lines);
    else rows.push({ progress: new SharedProgress(request.progress), sent: new Float64Array() });
  });

  setInterval(() => {
    socket.sendWrites();
    for (const [row, watched] of rows.entries()) {
      const { boxes } = watched.progress;
      const texts = Array.from({ length: boxes.count }, (_, box) => boxes.take(box));
      const numbers = copyOf(watched.progress.numbers);
      const isAsSent = numbers.every((number, at) => Object.is(number, watched.sent[at]));
      if (isAsSent && !texts.some(Boolean)) continue;
      watched.sent = numbers;
      socket.send({ type: 'sample', row, numbers, texts });
    }
  }, SAMPLE_MS);

  new Socket({ fd: FD.lifeline, writable: false })
    .on('data', async (bytes) => {
      if (bytes.includes(LIFELINE.alert)) socket.alert();
      if (bytes.includes(LIFELINE.readStack))
        socket.send({ type: 'stack', stack: readsStacks ? await stackOfMainThread() : undefined });
    })
    .on('error', () => {})
    .on('close', async () => {
      await ProcessTree.own().kill();
      process.kill(process.pid, 'SIGKILL');
    });
}
