import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { CLI } from '../measure.js';
import { amount, duration, ratio, startTable } from '../report.js';
import { freePort, startRedis, startServer } from '../services.js';

const has = (program, pattern) => pattern.test(spawnSync(program, ['--version']).stdout);

export async function exec({ scaled, compare }) {
  if (!has('parallel', /^GNU parallel/)) return console.log('Skipped, because there is no GNU parallel.');
  const count = scaled(1000);
  const contender = (command) => ({
    output: 'lines',
    command: ({ output }) => ['sh', '-c', `seq ${count} | ${command} echo > "$1"`, process.execPath, output],
  });
  const { ours, parallel, xargs } = await compare({
    ours: contender(`"$0" ${CLI} exec -j 2 --`),
    parallel: contender('parallel --keep-order -j 2'),
    // Its lines come in any order, so they are not compared.
    xargs: {
      command: ({ folder }) => contender('xargs -n 1 -P 2').command({ output: join(folder, 'lines') }),
    },
  });
  const row = startTable(
    `${count.toLocaleString('en')} runs of \`echo\``,
    'Time',
    "threadboard's time over it",
  );
  row('`threadboard exec`', duration(ours.ms), '');
  row('GNU parallel', duration(parallel.ms), ratio(ours.ms / parallel.ms, 0.909, 'exec'));
  row('xargs, which keeps no order', duration(xargs.ms), ratio(ours.ms / xargs.ms));
}

export async function calls({ scaled, compare }) {
  const count = scaled(3500);
  const libraries = ['threadboard', 'piscina', 'tinypool', 'poolifier'];
  const times = await compare(
    Object.fromEntries(libraries.map((library) => [library, { node: () => ['calls.js', library, count] }])),
  );
  const row = startTable('Time for each call', ...libraries);
  const names = {
    first: `The first ${count.toLocaleString('en')}, one after another`,
    inTurn: 'The next as many',
    inFlight: 'Then 64 in flight',
  };
  for (const [key, name] of Object.entries(names)) {
    row(name, ...libraries.map((library) => amount(times[library][key], 'µs')));
  }
}

/** Only a guard against a large slip: no user's task is empty. */
export async function empty({ scaled, compare }) {
  const count = scaled(2_000_000);
  const contender = (runner) => ({
    output: 'doubles',
    node: ({ output }) => ['empty.js', runner, count, output],
  });
  const { ours, piscina } = await compare({ ours: contender('threadboard'), piscina: contender('piscina') });
  const row = startTable('Job', '`map`', 'piscina, grouped by hand', 'Ratio');
  const job = `Double ${count.toLocaleString('en')} numbers`;
  row(job, duration(ours.ms), duration(piscina.ms), ratio(ours.ms / piscina.ms, 5, 'empty tasks'));
}

export async function cluster({ scaled, project, data, compare }) {
  if (!has('redis-server', /^Redis/)) return console.log('Skipped, because there is no redis-server.');
  const port = await freePort();
  const url = `redis://127.0.0.1:${port}`;
  const redis = await startRedis(port, data);
  const settings = { name: 'default', threads: 2, url, queue: 'bench', cli: join(project, CLI) };
  const server = await startServer(join(project, 'double.js'), settings);
  try {
    const { chunks } = await compare({ chunks: { node: () => ['chunks.js', url, scaled(3000)] } });
    const row = startTable("CPU time for a cluster's chunk", 'Time');
    row('In Redis', amount(chunks.redisUs, 'µs'));
    row('In the caller', amount(chunks.callerUs, 'µs'));
  } finally {
    for (const child of [server, redis]) child.kill('SIGKILL');
  }
}
