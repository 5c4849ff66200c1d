// npm run bench [-- --repeats N] [group...]
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { spawn } from '@lydell/node-pty';

/** Each group names its cases, which `cases/<group>.js` exports, and turns their medians into rows. */
const GROUPS = {};
for (const file of readdirSync(new URL('groups', import.meta.url)).sort()) {
  GROUPS[basename(file, '.js')] = (await import(`./groups/${file}`)).default;
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { repeats: { type: 'string' } },
});
const unknown = positionals.filter((name) => !GROUPS[name]);
if (unknown.length > 0) throw new Error(`No group ${unknown}; there are ${Object.keys(GROUPS).join(', ')}`);

/** Runs one case in a process of its own, on a pty, so that every display is live. */
async function runCase(group, name) {
  const folder = mkdtempSync(join(tmpdir(), 'threadboard-bench-'));
  const args = [fileURLToPath(new URL('case.js', import.meta.url)), group, name, folder];
  const env = { ...process.env, TERM: 'xterm-256color', LANG: 'C.UTF-8' };
  // Extra certificates slow the start of every process, which would flatter the start-up ratio.
  for (const name of ['CI', 'NODE_EXTRA_CA_CERTS']) delete env[name];
  const pty = spawn(process.execPath, args, { cols: 120, rows: 40, env });
  let [bytes, tail] = [0, ''];
  pty.onData((data) => {
    bytes += Buffer.byteLength(data);
    tail = (tail + data).slice(-4000);
  });
  const { exitCode, signal } = await new Promise((resolve) => pty.onExit(resolve));
  try {
    if (exitCode !== 0 || signal) throw new Error(`${group} ${name} failed:\n${tail}`);
    return { bytes, ...JSON.parse(readFileSync(join(folder, 'result.json'), 'utf8')) };
  } finally {
    rmSync(folder, { recursive: true });
  }
}

function medians(samples) {
  const median = (key) => samples.map((sample) => sample[key]).sort((a, b) => a - b)[samples.length >> 1];
  return Object.fromEntries(Object.keys(samples[0]).map((key) => [key, median(key)]));
}

const round = (value) =>
  (value >= 1000 ? Math.round(value) : Number(value.toPrecision(3))).toLocaleString('en');

function verdict({ value, atLeast, atMost, aim, remark = '' }) {
  const aiming = aim === undefined ? remark : `(aim ${aim})`;
  if (atLeast === undefined && atMost === undefined) return aiming;
  const met = atLeast === undefined ? value <= atMost : value >= atLeast;
  if (!met) process.exitCode = 1;
  return `${met ? 'meets' : 'MISSES'} ${atLeast ?? atMost} ${aiming}`;
}

console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0].model}`);
for (const [group, { cases, repeats = 5, rows, skip }] of Object.entries(GROUPS)) {
  if (positionals.length > 0 && !positionals.includes(group)) continue;
  const reason = skip?.();
  const rounds = Number(values.repeats ?? repeats);
  console.log(`\n${group}: ${reason ? `skipped, as ${reason}` : `medians of ${rounds}`}`);
  if (reason) continue;

  // Cases take turns, so that a machine that speeds up or slows down treats them all alike.
  const samples = Object.fromEntries(cases.map((name) => [name, []]));
  try {
    for (let turn = 0; turn < rounds; turn++) {
      for (const name of cases) samples[name].push(await runCase(group, name));
    }
  } catch (error) {
    console.log(error.message);
    process.exitCode = 1;
    continue;
  }
  for (const row of rows(Object.fromEntries(cases.map((name) => [name, medians(samples[name])])))) {
    console.log(
      `  ${row.label.padEnd(58)} ${round(row.value).padStart(10)} ${row.unit.padEnd(3)} ${verdict(row)}`.trimEnd(),
    );
  }
}
