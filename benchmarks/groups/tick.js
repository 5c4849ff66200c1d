import { each, least, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'mainThread', 'cliProgressSingle', 'cliProgressMulti', 'listr2', 'logUpdate'],
  rows: (r) => [
    ...each(r, 'ns', 'ns'),
    ratio(
      "a main-thread tick is cheaper than cli-progress's by",
      least('ns', r.cliProgressSingle, r.cliProgressMulti) / r.mainThread.ns,
      { atLeast: 1 },
    ),
    ratio(
      "tick is cheaper than cli-progress's cheaper increment by",
      least('ns', r.cliProgressSingle, r.cliProgressMulti) / r.threadboard.ns,
      { atLeast: 30, aim: 100 },
    ),
  ],
};
