// node empty.js threadboard|piscina COUNT OUTPUT: doubles numbers. piscina gets them in groups, made by hand.
import { writeFileSync } from 'node:fs';
import { resolve } from 'node:path';

const GROUP = 2000;
const [runner, count, output] = process.argv.slice(2);
const filename = resolve('double.js');
const items = Array.from({ length: Number(count) }, (_, index) => index);

async function inGroups() {
  const { Piscina } = await import('piscina');
  const pool = new Piscina({ filename, name: 'doubleAll', minThreads: 2, maxThreads: 2 });
  const calls = [];
  for (let start = 0; start < items.length; start += GROUP)
    calls.push(pool.run(items.slice(start, start + GROUP)));
  const results = [].concat(...(await Promise.all(calls)));
  await pool.destroy();
  return results;
}

const withMap = async () => (await import('threadboard')).map(filename, items, { concurrency: 2 });

writeFileSync(output, Float64Array.from(await (runner === 'piscina' ? inGroups() : withMap())));
