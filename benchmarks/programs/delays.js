// node delays.js script|parts INPUT OUTPUT: sums the delays of flights by airport.
import { createReadStream, writeFileSync } from 'node:fs';
import { createInterface } from 'node:readline';

const [runner, input, output] = process.argv.slice(2);
const total = new Map();
const add = (airport, delay) => total.set(airport, (total.get(airport) ?? 0) + delay);

if (runner === 'script') {
  for await (const line of createInterface({ input: createReadStream(input) })) {
    const { origin, delay } = JSON.parse(line);
    add(origin, delay);
  }
} else {
  const [{ map }, { splitFile }] = await Promise.all([import('threadboard'), import('threadboard/files')]);
  for (const sums of await map('delays-of-part.js', await splitFile(input), { concurrency: 2 })) {
    for (const [airport, delay] of sums) add(airport, delay);
  }
}
writeFileSync(output, JSON.stringify([...total].sort()));
