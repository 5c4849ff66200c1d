// npm run soak [-- --seed N --items N]
// One batch through four servers, all on loopback, while servers, links and Redis fail at seeded random times.
import { once } from 'node:events';
import { mkdtempSync, rmSync, statSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { isDeepStrictEqual, parseArgs } from 'node:util';
import { Redis } from 'ioredis';
import { stream } from 'threadboard';
import { cluster } from 'threadboard/cluster';
import { openProxy } from '../../test/support/proxy.js';
import { freePort, startRedis, startServer } from '../services.js';
import { answer, slowAnswer } from './answer.js';
import { count, range, timed } from './common.js';

const WORKER = fileURLToPath(new URL('answer.js', import.meta.url));
const QUEUE = 'soak';
const BULLMQ_KEYS = /:(meta|id|events|marker|stalled-check)$/;

const { values } = parseArgs({
  options: { seed: { type: 'string', default: '1' }, items: { type: 'string', default: '100000' } },
});
const [seed, items] = ['seed', 'items'].map((name) => {
  if (/^[1-9]\d*$/.test(values[name])) return Number(values[name]);
  throw new TypeError(`Expected --${name} to be an integer of at least 1, got ${values[name]}`);
});

let state = seed;
function between(least, most) {
  state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
  return least + Math.floor((state / 2 ** 32) * (most - least + 1));
}
const oneOf = (choices) => choices[between(0, choices.length - 1)];

/** One item in 500 is too large to ride in its job, and one result in 500 travels in pieces. */
const itemAt = (number) => ({
  number,
  bytes: Buffer.alloc(number % 500 === 100 ? 200_000 : 16, `${number}`),
  resultBytes: number % 500 === 350 ? 200_000 : 32,
});

const folder = mkdtempSync(join(tmpdir(), 'threadboard-soak-'));
process.on('exit', () => rmSync(folder, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
process.env.SOAK_TALLY = join(folder, 'tally');

const port = await freePort();
let redis = await startRedis(port, folder);
// One link for each server, and the last for the caller.
const links = await Promise.all(range(5).map(() => openProxy(port, { delayMs: between(2, 20) })));
const serve = (at) =>
  startServer(WORKER, { name: slowAnswer.name, threads: 2, url: links[at].url, queue: QUEUE });
const servers = await Promise.all(range(4).map(serve));

async function ask(...command) {
  const client = new Redis(port, '127.0.0.1');
  return client.call(...command).finally(() => client.disconnect());
}

async function end(child, signal) {
  if (child.exitCode !== null) throw new Error(`${child.spawnargs.join(' ')} had ended by itself`);
  child.ref();
  child.kill(signal);
  await once(child, 'exit');
}

async function replaceServer(signal) {
  const at = between(0, servers.length - 1);
  await end(servers[at], signal);
  servers[at] = await serve(at);
}

async function restartRedis() {
  await end(redis, 'SIGKILL');
  await setTimeout(between(0, 2000));
  redis = await startRedis(port, folder);
  rmSync(join(folder, 'dump.rdb'), { force: true });
}

const FAULTS = {
  'server killed': () => replaceServer('SIGKILL'),
  'server stopped': () => replaceServer('SIGTERM'),
  'link cut': () => oneOf(links).drop(),
  'link silenced': () => oneOf(links).freeze(),
  'Redis restarted empty': restartRedis,
  // Finished jobs and replies that were read come back, and all since is lost.
  async 'Redis restarted from an old snapshot'() {
    await ask('SAVE');
    await setTimeout(between(100, 1500));
    await restartRedis();
  },
};
const faults = Object.fromEntries(Object.keys(FAULTS).map((name) => [name, 0]));
let finished = false;

async function causeFaults() {
  // Faults are dealt like cards, so that every run has all kinds.
  for (let deck = []; ; ) {
    await setTimeout(between(500, 4000));
    if (finished) return;
    if (deck.length === 0) deck = Object.keys(FAULTS);
    const [name] = deck.splice(between(0, deck.length - 1), 1);
    faults[name]++;
    await FAULTS[name]();
  }
}

const deliveries = new Uint32Array(items);
let wrong = 0;

async function runBatch() {
  function* input() {
    for (const number of count(items)) yield itemAt(number);
  }
  const engine = cluster({ url: links.at(-1).url, queue: QUEUE });
  // In input order, a second delivery would be hidden by the first.
  for await (const outcome of stream(WORKER, input(), { name: slowAnswer.name, engine, ordered: false })) {
    deliveries[outcome.index]++;
    const right = isDeepStrictEqual(outcome.value, answer(itemAt(outcome.index)));
    if (!right && wrong++ === 0) console.error('The first wrong outcome:', outcome);
  }
  finished = true;
}

const leftovers = async () => (await ask('KEYS', '*')).filter((key) => !BULLMQ_KEYS.test(key));

/** A snapshot may bring back the keys of a caller that has left. They last 30 s, and then servers drop its jobs. */
async function closeDown() {
  const deadline = performance.now() + 45_000;
  const tidy = async () => (await leftovers()).every((key) => key.endsWith(':servers'));
  while (!(await tidy()) && performance.now() < deadline) await setTimeout(100);
  await Promise.all(servers.map((server) => end(server, 'SIGTERM')));
  for (const link of links) link.close();
  // A server that was killed stays on the list of servers for 5 s.
  if ((await leftovers()).length > 0) await setTimeout(5000);
}

const [{ ms }] = await Promise.all([timed(runBatch), causeFaults()]);
await closeDown();

const left = await leftovers();
const mustBeZero = {
  'results wrong or failed': wrong,
  'results missing': deliveries.filter((times) => times === 0).length,
  'results delivered twice': deliveries.filter((times) => times > 1).length,
  "keys left but BullMQ's own": left.length,
};
const figures = {
  items,
  seconds: Math.round(ms / 1000),
  ...faults,
  'tasks run again': statSync(process.env.SOAK_TALLY).size - items,
  ...mustBeZero,
};
console.log(`Node ${process.version}, seed ${seed}`);
for (const [label, value] of Object.entries(figures)) {
  console.log(`  ${label.padEnd(38)} ${value.toLocaleString('en').padStart(8)}`);
}
for (const key of left) console.log(`  ${key}`);
if (Object.values(mustBeZero).some(Boolean)) process.exitCode = 1;
