import { readdirSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { ROOT } from '../project.js';
import { duration, ratio, startTable } from '../report.js';

/** Leaves out a few bundles, each of which would take as long as hundreds of source files. */
const MAX_SOURCE_BYTES = 200_000;

function filesIn(folder, pattern) {
  const names = readdirSync(join(ROOT, folder), { recursive: true }).filter((name) => pattern.test(name));
  return names.sort().map((name) => join(ROOT, folder, name));
}

/** `count` entries from all over `list`. */
const spread = (list, count) =>
  Array.from({ length: count }, (_, at) => list[Math.floor((at * list.length) / count)]);

function sourceFiles(count) {
  const isSource = (stats) => stats.isFile() && stats.size < MAX_SOURCE_BYTES;
  const paths = filesIn('node_modules', /\.[cm]?js$/).filter((path) => isSource(statSync(path)));
  return spread(paths, count);
}

/** A contender for each of these runners of batch.js. */
function contendersFor(runners, worker, items, data) {
  const list = join(data, 'items.json');
  writeFileSync(list, JSON.stringify(items));
  const contender = (runner) => ({
    output: 'results.json',
    node: ({ output }) => ['batch.js', runner, worker, list, output],
  });
  return Object.fromEntries(runners.map((runner) => [runner, contender(runner)]));
}

const RUNNERS = ['loop', 'piscina', 'tinypool', 'threadboard'];

function printBatch(job, times, limit) {
  const row = startTable(job, 'Time', "threadboard's time over it");
  const ours = times.threadboard.ms;
  row('threadboard', duration(ours), '');
  const others = { loop: 'A plain loop', all: '`Promise.all`', piscina: 'piscina', tinypool: 'tinypool' };
  for (const [runner, name] of Object.entries(others)) {
    if (!times[runner]) continue;
    const { ms } = times[runner];
    row(name, duration(ms), ratio(ours / ms, runner === 'piscina' ? limit : undefined, job));
  }
}

export async function acorn({ scaled, data, compare }) {
  const files = sourceFiles(scaled(2000));
  const times = await compare(contendersFor(RUNNERS, 'parse-source.js', files, data));
  printBatch(`Parsing ${files.length.toLocaleString('en')} source files with acorn`, times, 1.05);
}

/** sharp works on libuv's threads, so `Promise.all` uses every core without a pool. */
export async function sharp({ scaled, data, compare }) {
  const flags = spread(filesIn('node_modules/world-countries/data', /\.svg$/), scaled(125));
  const times = await compare(contendersFor([...RUNNERS, 'all'], 'render-flag.js', flags, data));
  printBatch(`Rendering ${flags.length} SVG flags with sharp`, times);
}

export async function options({ scaled, data, compare }) {
  const names = { processes: '`processes()`', journal: 'A new journal', trace: '`trace` and `stats`' };
  const runners = ['threadboard', ...Object.keys(names)];
  const times = await compare(contendersFor(runners, 'parse-source.js', sourceFiles(scaled(2000)), data));
  const row = startTable('The acorn batch with', 'Time', 'Over the time without');
  for (const [runner, name] of Object.entries(names)) {
    row(name, duration(times[runner].ms), ratio(times[runner].ms / times.threadboard.ms));
  }
}

export async function startup({ data, compare }) {
  const items = ['one item'];
  const times = await compare({
    ...contendersFor([...RUNNERS, 'processes'], 'count-fields.js', items, data),
    typed: contendersFor(['threadboard'], 'count-fields-typed.ts', items, data).threadboard,
  });
  const names = {
    loop: 'Node alone',
    piscina: 'piscina',
    tinypool: 'tinypool',
    threadboard: 'threadboard',
    processes: 'threadboard with `processes()`',
    typed: 'threadboard with a TypeScript worker',
  };
  const row = startTable('A whole process for one item', 'Time');
  for (const [runner, name] of Object.entries(names)) row(name, duration(times[runner].ms));
}
