import { Socket } from 'node:net';
import { type MessagePort, parentPort, workerData } from 'node:worker_threads';
import { now } from '../../../base/clock.js';
import { Tree } from '../../../base/tree.js';
import { Gauge, resetNumbers, STARTED_AT } from '../../../wire/gauge.js';
import { FD } from '../frames.js';
import { Uplink } from './uplink.js';

/** Memory that the main thread has its helper watch. */
export type Share = { gauge: SharedArrayBuffer } | { lines: SharedArrayBuffer };

/** A quarter of a frame, so that a row seldom shows a task without its first reports. */
const SAMPLE_MS = 25;

/** A task that has reported nothing is no news: the parent learns of its start from the slot. */
function isNews(numbers: Float64Array, sent: Float64Array): boolean {
  const blank = numbers.slice();
  resetNumbers(blank, numbers[STARTED_AT]);
  const silent = blank.every((number, at) => Object.is(number, numbers[at]));
  return numbers.some((number, at) => !Object.is(number, sent[at]) && !(silent && at === STARTED_AT));
}

/** The thread that acts for a child while its main thread is busy, even inside a native call. */
export function help(): void {
  const uplink = new Uplink(workerData);
  const gauges: { gauge: Gauge; sent: Float64Array }[] = [];

  (parentPort as MessagePort).on('message', (share: Share) => {
    if ('lines' in share) uplink.watchLines(share.lines);
    else gauges.push({ gauge: new Gauge(share.gauge), sent: new Float64Array() });
  });

  setInterval(() => {
    uplink.sendWrites();
    for (const [at, watched] of gauges.entries()) {
      const { boxes } = watched.gauge;
      const texts = Array.from({ length: boxes.count }, (_, box) => boxes.take(box));
      const numbers = watched.gauge.numbers.slice();
      if (!texts.some(Boolean) && !isNews(numbers, watched.sent)) continue;
      watched.sent = numbers;
      uplink.send({ type: 'sample', gauge: at, time: now(), numbers, texts });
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
