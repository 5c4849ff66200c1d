import { spawnSync } from 'node:child_process';
import { each, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'parallel', 'bareSpawn', 'xargs'],
  repeats: 3,
  skip: () =>
    !/^GNU parallel/.test(spawnSync('parallel', ['--version']).stdout) && 'there is no GNU parallel',
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    ratio('2,000 runs of true are faster than in GNU parallel by', r.parallel.ms / r.threadboard.ms, {
      atLeast: 1.8,
      headline: ['Run 2,000 short commands', 'GNU parallel'],
    }),
    ratio('against xargs', r.threadboard.ms / r.xargs.ms, { aim: 1 }),
    ratio("against Node's bare spawn", r.threadboard.ms / r.bareSpawn.ms),
  ],
};
