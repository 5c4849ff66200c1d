import { each, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'cliProgress', 'logUpdate', 'listr2'],
  repeats: 3,
  rows: (r) => [
    ...each(r, 'bytes', 'B'),
    ratio('fewer bytes than cli-progress by', r.cliProgress.bytes / r.threadboard.bytes, {
      atLeast: 2.5,
      aim: 5,
    }),
  ],
};
