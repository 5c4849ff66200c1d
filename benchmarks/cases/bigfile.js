import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { createReadStream, existsSync, readFileSync, rmSync } from 'node:fs';
import { extname } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CLI, timed } from '../common.js';

const PEAK = new URL('../programs/peak.js', import.meta.url).href;
const pathOf = (file) => fileURLToPath(new URL(`../${file}`, import.meta.url));

/** Times a whole process that turns `input` into a file of results, and checks every byte of that file. */
async function measure(folder, input, argumentsFor, env) {
  const output = `${folder}/results${extname(input)}`;
  const args = ['--import', PEAK, ...argumentsFor(input, output)];
  const options = { cwd: folder, stdio: 'inherit', env: { ...process.env, ...env } };
  const { ms, result } = await timed(() => spawnSync(process.execPath, args, options));
  assert.equal(result.status, 0);

  const expected = JSON.parse(readFileSync(`${input}.expected`, 'utf8'));
  const hash = createHash('sha1');
  for await (const bytes of createReadStream(output, { highWaterMark: 2 ** 20 })) hash.update(bytes);
  assert.equal(hash.digest('hex'), expected.hash, 'The output is wrong');
  rmSync(output);

  const read = (name) => Number(readFileSync(`${folder}/${name}`, 'utf8'));
  const mainUs = existsSync(`${folder}/main-cpu`) ? (read('main-cpu') * 1000) / expected.count : undefined;
  return { ms, peakMb: read('peak'), mainUs };
}

const script = (name) => (input, output) => [pathOf(`programs/${name}`), input, output];

function run(...flags) {
  const command = [CLI, 'run', pathOf('workers/order.js'), '-c', '2', ...flags];
  return (input, output) => [...command, '-i', input, '-o', output];
}

export const jsonlScript = (folder, { data }) =>
  measure(folder, `${data}/orders.jsonl`, script('jsonl-script.js'));
export const jsonl = (folder, { data }) => measure(folder, `${data}/orders.jsonl`, run());
export const jsonlTenTimes = (folder, { data }) => measure(folder, `${data}/ten-times.jsonl`, run());
export const csvScript = (folder, { data }) => measure(folder, `${data}/orders.csv`, script('csv-script.js'));
export const csv = (folder, { data }) => measure(folder, `${data}/orders.csv`, run('--format', 'csv'));

export async function journal(folder, { data }) {
  const runWithJournal = (env) => measure(folder, `${data}/orders.jsonl`, run('--journal', 'journal'), env);
  const fresh = await runWithJournal();
  const resumed = await runWithJournal({ BENCH_MUST_NOT_RUN: '1' });
  return { ms: fresh.ms, resumedMs: resumed.ms };
}
