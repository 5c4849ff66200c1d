// Runs the checks that its arguments name, on whatever runs it, and prints what each gave.
import { setTimeout as delay } from 'node:timers/promises';
import * as threadboard from 'threadboard';

const { map, stream } = threadboard;
const at = (name) => new URL(name, import.meta.url);
const run = (name, items, options) => map(at('worker.mjs'), items, { name, ...options });

async function failures(items, options) {
  const kinds = [];
  for await (const outcome of stream(at('worker.mjs'), items, { name: 'act', ...options }))
    kinds.push(outcome.ok ? outcome.value : outcome.error.kind);
  return kinds;
}

const CHECKS = {
  kinds: () => Promise.all(['mjs', 'cjs', 'ts'].map((kind) => map(at(`worker.${kind}`), [1, 2]))),
  defined: async () => map((await import(at('defined.mjs'))).triple, [1, 2]),
  shipped: () => map('threadboard/workers/primes', ['0:100'], { board: { mode: 'live' } }),
  buffers: async () => String(await run('text', [{ bytes: Buffer.from('hi') }])),
  errors: () => failures(['throw', 'exit', 'fine']),
  timeout: () => failures(['spin'], { timeout: 100 }),
  async signal() {
    let reasons;
    const wait = async (_item, { signal }) => {
      const joined = AbortSignal.any([signal]);
      await delay(60_000, undefined, { signal }).catch(() => {});
      reasons = [signal.reason.name, joined.reason.name];
    };
    await threadboard.mapAsync(wait, [1], { timeout: 10 }).catch(() => {});
    return reasons;
  },
  async journal() {
    const [first, second] = [
      await run('once', [1], { journal: 'j' }),
      await run('once', [1], { journal: 'j' }),
    ];
    return first[0] === second[0];
  },
  async processes() {
    const [pid] = await run('pid', [1], { engine: threadboard.processes() });
    return [pid !== process.pid, await failures(['exit', 'fine'], { engine: threadboard.processes() })];
  },
};

const results = {};
for (const name of process.argv.slice(2))
  results[name] = await CHECKS[name]().catch((error) => error.message);
console.log(JSON.stringify(results));
