import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { closeSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { CLI, range, timed, WORK } from '../common.js';
import { double, rank, record } from '../workers/work.js';

const PEAK = new URL('../programs/peak.js', import.meta.url).href;

function shuffle(items) {
  const shuffled = [...items];
  for (let at = items.length - 1, state = 1; at > 0; at--) {
    state = (state * 48271) % 2147483647;
    const other = state % (at + 1);
    [shuffled[at], shuffled[other]] = [shuffled[other], shuffled[at]];
  }
  return shuffled;
}

/** Times the whole command, from a file of items to a file of results. It checks those, and what was `reused`. */
async function run(folder, work, items, { reused }) {
  writeFileSync(`${folder}/items.jsonl`, items.map((item) => JSON.stringify(item)).join('\n'));
  const args = [CLI, 'run', WORK, '--name', work.name, '--input', 'items.jsonl', '--journal', 'journal'];
  const results = openSync(`${folder}/results`, 'w');
  const options = { cwd: folder, stdio: ['ignore', results, 'pipe'], encoding: 'utf8' };
  const { ms, result } = await timed(() => spawnSync(process.execPath, ['--import', PEAK, ...args], options));
  closeSync(results);

  assert.equal(result.status, 0, result.stderr);
  assert.equal(result.stderr.includes(`: ${items.length} results reused`), reused);
  const lines = items.map((item, index) => JSON.stringify({ index, item, ok: true, value: work(item) }));
  assert(readFileSync(`${folder}/results`, 'utf8') === `${lines.join('\n')}\n`);
  return { ms, mb: Number(readFileSync(`${folder}/peak`, 'utf8')) };
}

/** A run with a new journal, and then one over the same items in another order. */
async function freshThenShuffled(folder, work, items) {
  const fresh = await run(folder, work, items, { reused: false });
  const resumed = await run(folder, work, shuffle(items), { reused: true });
  return { fresh: fresh.ms, resumed: resumed.ms, resumedMb: resumed.mb };
}

export const hundredThousand = (folder) => freshThenShuffled(folder, double, range(100_000));
export const million = (folder) => freshThenShuffled(folder, double, range(1_000_000));
export const hundredThousandRecords = (folder) => freshThenShuffled(folder, rank, range(100_000).map(record));
export const millionRecords = (folder) => freshThenShuffled(folder, rank, range(1_000_000).map(record));
