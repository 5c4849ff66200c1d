import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { FILES } from './data.js';
import { acorn, sharp, startup, options as withOptions } from './groups/batches.js';
import { mapFile, memory, splitFile } from './groups/data-sets.js';
import { FILE_ROWS, files } from './groups/files.js';
import { calls, cluster, empty, exec } from './groups/overhead.js';
import { bytes, tick } from './groups/progress.js';
import { compare } from './measure.js';
import { createProject, ROOT } from './project.js';
import { duration, misses, saveTable } from './report.js';

/** Each group prints a table. The groups whose limits are close to 1 get the most repeats. */
const GROUPS = {
  files: { measure: files, repeats: 3 },
  mapFile: { measure: mapFile, repeats: 7 },
  splitFile: { measure: splitFile, repeats: 3 },
  memory: { measure: memory, repeats: 1 },
  acorn: { measure: acorn, repeats: 5 },
  sharp: { measure: sharp, repeats: 3 },
  options: { measure: withOptions, repeats: 3 },
  exec: { measure: exec, repeats: 3 },
  calls: { measure: calls, repeats: 3 },
  startup: { measure: startup, repeats: 7 },
  empty: { measure: empty, repeats: 3 },
  cluster: { measure: cluster, repeats: 1 },
  tick: { measure: tick, repeats: 3 },
  bytes: { measure: bytes, repeats: 1 },
};

function positive(text) {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('Expected a positive number.');
  return Number(text);
}

const program = new Command('npm run bench --')
  .argument('[groups...]', `any of ${Object.keys(GROUPS).join(', ')} (default: all)`)
  .option('--size <MB>', 'the size of each data file', positive, 50)
  .option(
    '--scale <factor>',
    'multiplies the number of items in the groups that read no data file',
    positive,
    1,
  )
  .option('--repeats <count>', 'the runs of each contender (default: 1 to 7, by group)', positive)
  .addOption(new Option('--files <names...>', 'the data files').choices(FILES).default(FILES, 'all'))
  .addOption(
    new Option('--rows <names...>', 'what to time on them').choices(FILE_ROWS).default(FILE_ROWS, 'all'),
  )
  .option('--build <folder>', 'measure the package that is built in this folder (default: this one)')
  .option('--before <folder>', 'also time `run` with this earlier build, on the same files')
  .option('--link', 'link the package instead of installing its tarball')
  .option('--save', 'put the tables into docs/performance.md')
  .parse();
const options = program.opts();
const chosen = program.args.length > 0 ? program.args : Object.keys(GROUPS);
for (const name of chosen) {
  if (!Object.hasOwn(GROUPS, name)) program.error(`There is no group ${name}. See --help`);
}

// The generated files are large, so they are removed after Ctrl-C too.
const scratch = mkdtempSync(join(tmpdir(), 'threadboard-bench-'));
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }));
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));

const project = createProject(join(scratch, 'project'), resolve(options.build ?? ROOT), options);
const before = options.before && createProject(join(scratch, 'before'), resolve(options.before), options);

console.log(`Node ${process.version}, ${availableParallelism()} cores, ${cpus()[0].model}`);
for (const name of chosen) {
  const repeats = options.repeats ?? GROUPS[name].repeats;
  const data = mkdtempSync(join(scratch, 'data-'));
  console.log(`\n## ${name}: medians of ${repeats}, begun after ${duration(performance.now())}`);
  try {
    await GROUPS[name].measure({
      ...options,
      scaled: (count) => Math.ceil(count * options.scale),
      project,
      data,
      before,
      compare: (contenders) => compare(contenders, { project, repeats }),
    });
    if (options.save) saveTable(name);
  } catch (error) {
    console.log(error.message);
    misses.push(`${name}: failed`);
  }
  rmSync(data, { recursive: true });
}

console.log(`\nThis took ${duration(performance.now())}.`);
for (const miss of misses) console.log(`MISSED ${miss}`);
if (misses.length > 0) process.exitCode = 1;
