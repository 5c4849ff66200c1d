// node transform.js script|mapFile|resume WORKER INPUT OUTPUT: turns JSON Lines into other JSON Lines.
import { createReadStream, openSync, writeSync } from 'node:fs';
import { createInterface } from 'node:readline';

const [runner, worker, input, outputPath] = process.argv.slice(2);

if (runner === 'script') {
  const { default: work } = await import(`./${worker}`);
  const output = openSync(outputPath, 'w');
  let pending = '';
  for await (const line of createInterface({ input: createReadStream(input) })) {
    const record = work(JSON.parse(line));
    if (record !== undefined) pending += `${JSON.stringify(record)}\n`;
    if (pending.length > 65_536) {
      writeSync(output, pending);
      pending = '';
    }
  }
  writeSync(output, pending);
} else {
  const { mapFile } = await import('threadboard');
  await mapFile(worker, input, outputPath, { concurrency: 2, ...(runner === 'resume' && { resume: true }) });
}
