import { mkdtempSync, rmSync } from 'node:fs';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { Command, InvalidArgumentError, Option } from 'commander';
import { FILES } from './data.js';
import { FILE_ROWS, files } from './groups/files.js';
import { compare } from './measure.js';
import { createProject, ROOT } from './project.js';
import { duration, misses } from './report.js';

/** Each group prints its tables. The shorter its runs are, the more repeats it needs and can afford. */
const GROUPS = {
  files: { measure: files, repeats: 3 },
};

function positive(text) {
  if (!(Number(text) > 0)) throw new InvalidArgumentError('Expected a positive number.');
  return Number(text);
}

const program = new Command('npm run bench --')
  .argument('[groups...]', `any of ${Object.keys(GROUPS).join(', ')} (default: all)`)
  .option('--size <MB>', 'the size of each data file', positive, 60)
  .option('--repeats <count>', 'the runs of each contender (default: 3 to 15, by group)', positive)
  .addOption(new Option('--files <names...>', 'the data files').choices(FILES).default(FILES, 'all'))
  .addOption(
    new Option('--rows <names...>', 'what to time on them').choices(FILE_ROWS).default(FILE_ROWS, 'all'),
  )
  .option('--build <folder>', 'measure the package that is built in this folder (default: this one)')
  .option('--before <folder>', 'also time `run` with this earlier build, on the same files')
  .option('--link', 'link the package instead of installing its tarball')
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
  console.log(`\n## ${name}: medians of ${repeats}`);
  try {
    await GROUPS[name].measure({
      ...options,
      data,
      before,
      compare: (contenders) => compare(contenders, { project, repeats }),
    });
  } catch (error) {
    console.log(error.message);
    misses.push(`${name}: failed`);
  }
  rmSync(data, { recursive: true });
}

console.log(`\nThis took ${duration(performance.now())}.`);
for (const miss of misses) console.log(`MISSED ${miss}`);
if (misses.length > 0) process.exitCode = 1;
