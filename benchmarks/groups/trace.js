import { each, figure, ratio } from '../rows.js';

export default {
  cases: ['off', 'trace', 'stats', 'slowOff', 'slowTrace'],
  repeats: 7,
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    ratio('10 million tiny items: a trace against none', r.trace.ms / r.off.ms, { atMost: 1.05 }),
    figure('its size', r.trace.mb, 'MB', { atMost: 50 }),
    ratio('`stats` against none', r.stats.ms / r.off.ms, { aim: 1.05 }),
    ratio('items that each get a slice: a trace against none', r.slowTrace.ms / r.slowOff.ms, {
      atMost: 1.05,
    }),
  ],
};
