import { Socket } from 'node:net';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { Tree } from '../../../base/tree.js';
import { Gauge, resetNumbers, STARTED_AT } from '../../../wire/gauge.js';
import { FD } from '../frames.js';
import { Uplink } from './uplink.js';

/** Memory that the main thread has its helper watch. */
export type Share = { gauge: SharedArrayBuffer } | { lines: SharedArrayBuffer };

/** A quarter of a frame, so that a row seldom shows a task without its first reports. */
const SAMPLE_MS = 25;

interface Watched {
  readonly gauge: Gauge;
  sent: Float64Array;
  /** That of the job that had the gauge at the last look. */
  startedAt?: number;
}

/**
 * A quick task that has reported nothing is no news: the parent learns of its start from the slot. One that lasts may
 * have sent a long text as a message, which shows only once the parent has a sample of that task.
 */
function isNews(numbers: Float64Array, { sent, startedAt }: Watched): boolean {
  const blank = numbers.slice();
  resetNumbers(blank, numbers[STARTED_AT]);
  const silent = blank.every((number, at) => Object.is(number, numbers[at]));
  const lasts = numbers[STARTED_AT] === startedAt;
  const startCounts = lasts || !silent;
  return numbers.some((number, at) => !Object.is(number, sent[at]) && (at !== STARTED_AT || startCounts));
}

/** The start is read first, so that a copy made while the gauge changes hands counts as the earlier job's. */
function copyOf(numbers: Float64Array): Float64Array {
  const startedAt = numbers[STARTED_AT];
  const copy = numbers.slice();
  copy[STARTED_AT] = startedAt;
  return copy;
}

/** The thread that acts for a child while its main thread is busy, even inside a native call. */
export function help(): void {
  const uplink = new Uplink(workerData);
  const gauges: Watched[] = [];

  (parentPort as MessagePort).on('message', (share: Share) => {
    if ('lines' in share) uplink.watchLines(share.lines);
    else gauges.push({ gauge: new Gauge(share.gauge), sent: new Float64Array() });
  });

  setInterval(() => {
    uplink.sendWrites();
    for (const [at, watched] of gauges.entries()) {
      const { boxes } = watched.gauge;
      const texts = Array.from({ length: boxes.count }, (_, box) => boxes.take(box));
      const numbers = copyOf(watched.gauge.numbers);
      const news = texts.some(Boolean) || isNews(numbers, watched);
      watched.startedAt = numbers[STARTED_AT];
      if (!news) continue;
      watched.sent = numbers;
      uplink.send({ type: 'sample', gauge: at, numbers, texts });
    }
  }, SAMPLE_MS);

  new Socket({ fd: FD.lifeline, writable: false })
    .on('data', () => uplink.alert())
    .on('error', () => {})
    .on('close', async () => {
      await Tree.own().kill();
      process.kill(process.pid, 'SIGKILL');
    });
}
