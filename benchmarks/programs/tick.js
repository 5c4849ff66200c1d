// node tick.js WAY COUNT: times the reports that move a bar, in the thread that makes them.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { resolve } from 'node:path';
import { MessageChannel } from 'node:worker_threads';
import { SingleBar } from 'cli-progress';
import { Piscina } from 'piscina';
import { Board, map } from 'threadboard';
import { timeReports } from './tick-worker.js';

const [way, count] = [process.argv[2], Number(process.argv[3])];
const filename = resolve('tick-worker.js');

async function withBar(use) {
  const bar = new SingleBar();
  bar.start(count, 0);
  const ns = await use(bar);
  bar.stop();
  return { ns, value: bar.value };
}

const inPiscina = (name, item, transferList) =>
  new Piscina({ filename, name, minThreads: 1, maxThreads: 1 }).run(item, { transferList });

const WAYS = {
  mainTick() {
    const board = new Board();
    const job = board.job({ target: count });
    const ns = timeReports(count, () => job.tick());
    board.stop();
    return { ns, value: job.value };
  },
  mainIncrement: () => withBar((bar) => timeReports(count, () => bar.increment())),
  threadTick: async () => (await map(filename, [count], { name: 'tick' }))[0],
  threadMessage: () =>
    withBar(async (bar) => {
      const { port1, port2 } = new MessageChannel();
      port1.on('message', () => {
        bar.increment();
        if (bar.value === count) port1.close();
      });
      const [ns] = await Promise.all([
        inPiscina('post', { count, port: port2 }, [port2]),
        once(port1, 'close'),
      ]);
      return ns;
    }),
  threadAtomics: () =>
    withBar(async (bar) => {
      const counter = new Int32Array(new SharedArrayBuffer(4));
      const show = () => bar.update(Atomics.load(counter, 0));
      const timer = setInterval(show, 100);
      const ns = await inPiscina('add', { count, counter });
      clearInterval(timer);
      show();
      return ns;
    }),
};

const { ns, value } = await WAYS[way]();
assert.equal(value, count);
globalThis.figures = { ns };
