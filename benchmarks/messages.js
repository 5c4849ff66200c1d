import { MessageChannel } from 'node:worker_threads';

/** Runs a piscina task that posts `count` messages, and resolves when the last has been handled too. */
export async function runPosting(pool, count, onMessage) {
  const { port1, port2 } = new MessageChannel();
  let received = 0;
  const delivered = new Promise((resolve) => {
    port1.on('message', (message) => {
      onMessage(message);
      if (++received === count) resolve();
    });
  });
  const [result] = await Promise.all([
    pool.run({ count, port: port2 }, { transferList: [port2] }),
    delivered,
  ]);
  port1.close();
  return result;
}
