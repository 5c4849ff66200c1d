// npm run bench [-- [--repeats N] [--scale FRACTION] [group...]]
// `--scale 0.1` shrinks the generated files for a quick trial, whose rows are not saved.
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';
import { spawn } from '@lydell/node-pty';
import { drawChart } from './chart.js';

const RESULTS = fileURLToPath(new URL('results.json', import.meta.url));
const CHART = fileURLToPath(new URL('../docs/picture/speed.svg', import.meta.url));
/** The chart is left as it is until all of these have been measured. */
const CHARTED_GROUPS = ['bigfile', 'parts', 'calls', 'exec', 'primes'];
const MACHINE = `Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0].model}`;

/**
 * Each group names its `cases`, which `cases/<group>.js` exports, and turns their figures into `rows`.
 * Its `prepare({ data, scale })`, if it has one, runs once and writes input files into the folder `data`.
 * A case is called with an empty folder of its own, and that same object.
 */
const GROUPS = {};
for (const file of readdirSync(new URL('groups', import.meta.url)).sort()) {
  GROUPS[basename(file, '.js')] = (await import(`./groups/${file}`)).default;
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { repeats: { type: 'string' }, scale: { type: 'string', default: '1' } },
});
const scale = Number(values.scale);
if (!(scale > 0)) throw new Error(`Expected --scale to be a positive number, got ${values.scale}`);
const unknown = positionals.filter((name) => !GROUPS[name]);
if (unknown.length > 0) throw new Error(`No group ${unknown}; there are ${Object.keys(GROUPS).join(', ')}`);

// The generated files take gigabytes, so they are removed after Ctrl-C too.
const scratch = mkdtempSync(join(tmpdir(), 'threadboard-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

/** Runs one case in a process of its own, on a pty, so that every display is live. */
async function runCase(group, name, shared) {
  const folder = mkdtempSync(join(scratch, 'case-'));
  const args = [
    fileURLToPath(new URL('case.js', import.meta.url)),
    group,
    name,
    folder,
    JSON.stringify(shared),
  ];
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

/** A group's rows from the medians of its cases, each with its `min` and `max` over the rounds. */
async function measure(group, rounds) {
  const { cases, prepare, rows } = GROUPS[group];
  const shared = { data: mkdtempSync(join(scratch, 'data-')), scale };
  const samples = [];
  try {
    await prepare?.(shared);
    // Cases take turns, so that a machine that speeds up or slows down treats them all alike.
    while (samples.length < rounds) {
      const sample = {};
      for (const name of cases) sample[name] = await runCase(group, name, shared);
      samples.push(sample);
    }
  } finally {
    rmSync(shared.data, { recursive: true });
  }
  const rowsByRound = samples.map((sample) => rows(sample));
  const typical = cases.map((name) => [name, medians(samples.map((sample) => sample[name]))]);
  return rows(Object.fromEntries(typical)).map((row, at) => {
    const all = rowsByRound.map((rowsOfRound) => rowsOfRound[at].value);
    return { ...row, min: Math.min(...all), max: Math.max(...all) };
  });
}

function print(row) {
  const value = `${round(row.value).padStart(10)} ${row.unit.padEnd(3)}`;
  const spread = row.min === row.max ? '' : `${round(row.min)} to ${round(row.max)}`;
  console.log(`  ${row.label.padEnd(58)} ${value} ${spread.padEnd(18)} ${verdict(row)}`.trimEnd());
}

/** The saved groups are kept, so that one group can be measured again, unless they are from another machine. */
const saved = existsSync(RESULTS) ? JSON.parse(readFileSync(RESULTS, 'utf8')) : {};
const results = saved.machine === MACHINE ? saved : { machine: MACHINE, groups: {} };

console.log(MACHINE);
for (const [group, { repeats = 5, skip }] of Object.entries(GROUPS)) {
  if (positionals.length > 0 && !positionals.includes(group)) continue;
  const reason = skip?.();
  const rounds = Number(values.repeats ?? repeats);
  console.log(`\n${group}: ${reason ? `skipped, as ${reason}` : `medians of ${rounds}, and their range`}`);
  try {
    const rows = reason ? [] : await measure(group, rounds);
    for (const row of rows) print(row);
    results.groups[group] = { date: new Date().toISOString(), repeats: rounds, rows };
  } catch (error) {
    console.log(error.message);
    process.exitCode = 1;
    delete results.groups[group];
  }
  if (scale === 1) writeFileSync(RESULTS, `${JSON.stringify(results, null, 2)}\n`);
}

if (scale === 1) {
  console.log(`\nThe rows are in ${RESULTS}`);
  const missing = CHARTED_GROUPS.filter((group) => !results.groups[group]);
  if (missing.length > 0) console.log(`The chart is drawn once it also has: ${missing.join(' ')}`);
  else {
    const rows = Object.values(results.groups).flatMap((group) => group.rows.filter((row) => row.headline));
    writeFileSync(CHART, drawChart(rows, MACHINE));
    console.log(`The chart is in ${CHART}`);
  }
}
