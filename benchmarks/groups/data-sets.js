import { writeDataFile } from '../data.js';
import { amount, duration, ratio, startTable } from '../report.js';
import { runContender } from './files.js';

export async function splitFile({ size, data, compare }) {
  const input = writeDataFile('flights.jsonl', size * 2, data);
  const contender = (runner) => ({
    output: 'sums.json',
    node: ({ output }) => ['delays.js', runner, input, output],
  });
  const { script, parts } = await compare({ script: contender('script'), parts: contender('parts') });
  const row = startTable('Job', 'Script', '`splitFile`', 'Ratio');
  const job = `Sum the delays in ${size * 2} MB of flights by airport`;
  row(job, duration(script.ms), duration(parts.ms), ratio(parts.ms / script.ms));
}

export async function mapFile({ size, data, compare }) {
  const jobs = [
    ['Filter', 'keep-rated.js', size],
    ['Count the tokens in', 'count-tokens.js', size / 10],
  ];
  const row = startTable('Job', 'Script', '`mapFile`', 'Ratio', 'With `resume`, over without');
  for (const [verb, worker, megabytes] of jobs) {
    const input = writeDataFile('movies.jsonl', megabytes, data);
    const contender = (runner) => [
      runner,
      { output: 'records.jsonl', node: ({ output }) => ['transform.js', runner, worker, input, output] },
    ];
    const times = await compare(Object.fromEntries(['script', 'mapFile', 'resume'].map(contender)));
    const [script, plain, resumable] = [times.script.ms, times.mapFile.ms, times.resume.ms];
    const job = `${verb} ${megabytes} MB of movies`;
    const cost = ratio(resumable / plain, 1.05, `resume, ${job}`);
    row(job, duration(script), duration(plain), ratio(plain / script), cost);
  }
}

export async function memory({ size, data, compare }) {
  const peaks = [];
  for (const megabytes of [size, size * 5]) {
    const input = writeDataFile('movies.jsonl', megabytes, data);
    const stream = { output: 'sum', node: ({ output }) => ['stream-sum.js', input, output] };
    peaks.push(await compare({ run: runContender(input), stream }));
  }
  const row = startTable('Peak memory', `${size} MB of movies`, `${size * 5} MB`, 'Ratio');
  for (const name of ['run', 'stream']) {
    const [small, large] = peaks.map((peak) => peak[name].peakMb);
    row(
      `\`${name}\``,
      amount(small, 'MB'),
      amount(large, 'MB'),
      ratio(large / small, 1.3, `memory, ${name}`),
    );
  }
}
