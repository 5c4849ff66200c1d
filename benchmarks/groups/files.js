import { rmSync } from 'node:fs';
import { extname } from 'node:path';
import { writeDataFile } from '../data.js';
import { CLI, median } from '../measure.js';
import { duration, ratio, startTable } from '../report.js';

export const FILE_ROWS = ['run', 'stream', 'journal'];

/** The most that our time may be, over the script's. `mainThread` is over the CPU time of release 0.3. */
const LIMITS = { run: 0.85, csv: 0.7, stream: 1.5, journal: 2.5, mainThread: 0.5 };

const isTable = (path) => extname(path) === '.csv';

/** `threadboard run` from `input` to a file. `flagsFor` gets the run's empty folder. */
export function runContender(input, flagsFor = () => []) {
  const format = isTable(input) ? ['--format', 'csv'] : [];
  const command = [CLI, 'run', './count-fields.js', '-j', 2, '-i', input, ...format];
  return {
    output: isTable(input) ? 'results.csv' : 'results.jsonl',
    node: ({ folder, output }) => [...command, '-o', output, ...flagsFor(folder)],
  };
}

function contendersFor(input, rows, before) {
  const run = runContender(input);
  const program = (name, output) => ({ output, node: (paths) => [name, input, paths.output] });
  const kind = isTable(input) ? 'csv' : 'lines';
  const contenders = {};
  if (rows.includes('run') || rows.includes('journal')) {
    contenders.script = program(`${kind}-script.js`, run.output);
  }
  if (rows.includes('run')) contenders.run = run;
  if (rows.includes('run') && before) contenders.before = { ...run, project: before };
  if (rows.includes('journal')) {
    contenders.journal = runContender(input, (folder) => ['--journal', `${folder}/journal`]);
  }
  if (rows.includes('stream')) {
    contenders.sumScript = program(`${kind}-sum-script.js`, 'sum');
    contenders.stream = program('stream-sum.js', 'sum');
  }
  return contenders;
}

/** A function that only counts fields, over each real file: to a file, with a new journal, and summed. */
export async function files({ files: names, rows, size, data, before, compare }) {
  const columns = [`${size} MB of`, 'Script', '`run`', 'With a journal', 'Script that sums', '`stream`'];
  columns.push('Main thread, for 100 MB');
  if (before) columns.push('Over the earlier build', "The earlier build's `run`");
  const row = startTable(...columns);
  const ratios = { run: [], journal: [], stream: [] };

  for (const name of names) {
    const input = writeDataFile(name, size, data);
    const times = await compare(contendersFor(input, rows, before));
    rmSync(input);

    const { script, sumScript, run, before: earlier } = times;
    const time = (baseline) => (baseline ? duration(baseline.ms) : '');
    const cell = (key, baseline, limit = LIMITS[key]) => {
      if (!times[key]) return '';
      ratios[key].push(times[key].ms / baseline.ms);
      return ratio(ratios[key].at(-1), limit, `${key}, ${name}`);
    };
    const cells = [name, time(script), cell('run', script, isTable(name) ? LIMITS.csv : LIMITS.run)];
    cells.push(cell('journal', script), time(sumScript), cell('stream', sumScript));
    if (run?.mainThreadMs) cells.push(duration((run.mainThreadMs * 100) / size));
    if (earlier?.mainThreadMs) {
      cells.push(ratio(run.mainThreadMs / earlier.mainThreadMs, LIMITS.mainThread, `main thread, ${name}`));
      cells.push(ratio(earlier.ms / script.ms));
    }
    row(...cells);
  }
  const middle = (key) => (ratios[key].length > 0 ? ratio(median(ratios[key])) : '');
  row('Median', '', middle('run'), middle('journal'), '', middle('stream'));
}
