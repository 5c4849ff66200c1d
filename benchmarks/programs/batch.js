// node batch.js RUNNER WORKER ITEMS OUTPUT: runs a worker over the array in the JSON file ITEMS, on two threads.
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';

const [runner, worker, itemsPath, output] = process.argv.slice(2);
const filename = resolve(worker);
const items = JSON.parse(readFileSync(itemsPath, 'utf8'));
// sharp's native code must stay loaded while threads start and end.
if (worker === 'render-flag.js') await import('sharp');

async function withPool(Pool) {
  const threads = Math.min(2, items.length);
  const pool = new Pool({ filename, minThreads: threads, maxThreads: threads });
  const results = await Promise.all(items.map((item) => pool.run(item)));
  await pool.destroy();
  return results;
}

async function withMap(options) {
  const { map } = await import('threadboard');
  return map(filename, items, { concurrency: 2, ...options });
}

const RUNNERS = {
  async loop() {
    const { default: work } = await import(filename);
    const results = [];
    for (const item of items) results.push(await work(item));
    return results;
  },
  async all() {
    const { default: work } = await import(filename);
    return Promise.all(items.map((item) => work(item)));
  },
  piscina: async () => withPool((await import('piscina')).Piscina),
  tinypool: async () => withPool((await import('tinypool')).Tinypool),
  threadboard: () => withMap(),
  processes: async () => withMap({ engine: (await import('threadboard')).processes() }),
  journal: () => withMap({ journal: `${output}.journal` }),
  trace: () => withMap({ trace: `${output}.trace.json`, stats: true }),
};

writeFileSync(output, JSON.stringify(await RUNNERS[runner]()));
