// Twelve I/O-bound tasks on this thread, with a row each.
import { setTimeout } from 'node:timers/promises';
import { Lines, mapAsync } from 'threadboard';

const names = Array.from({ length: 12 }, (_, at) => `task-${at + 1}`);
const lines = new Lines({ lookup: names, labels: names });

async function download(name, job) {
  for (let part = 1; part <= 20; part++) {
    job.write(`${name}->part ${part} of 20`);
    await setTimeout(Math.random() * 150);
  }
  job.write(`${name}->done`);
}

await mapAsync(download, names, { concurrency: 12, lines });
lines.stop();
