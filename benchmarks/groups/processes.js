import { figure, least, ratio } from '../rows.js';

export default {
  cases: ['tick', 'cliProgressSingle', 'cliProgressMulti', 'tiny', 'tinypool', 'medium', 'mediumOnThreads'],
  rows: (r) => [
    figure('a tick in a process', r.tick.ns, 'ns'),
    ratio(
      "tick is cheaper than cli-progress's cheaper increment by",
      least('ns', r.cliProgressSingle, r.cliProgressMulti) / r.tick.ns,
      { atLeast: 30 },
    ),
    figure('a tiny item', r.tiny.ns, 'ns'),
    figure("the same in tinypool's child_process runtime", r.tinypool.ns, 'ns'),
    ratio('tiny items are faster than in tinypool by', r.tinypool.ns / r.tiny.ns, { atLeast: 20 }),
    ratio('items of 10 ms, against our threads', r.medium.ms / r.mediumOnThreads.ms, { atMost: 1.1 }),
    figure('starting two processes', r.medium.startMs, 'ms'),
    figure('starting two threads', r.mediumOnThreads.startMs, 'ms'),
  ],
};
