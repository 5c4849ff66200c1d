import { each, figure, ratio } from '../rows.js';

export default {
  cases: ['silent', 'ticking', 'byHand'],
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    figure('a silent step', r.silent.stepNs, 'ns'),
    ratio('a step that ticks, against a silent one', r.ticking.stepNs / r.silent.stepNs, {
      atMost: 1.05,
      aim: 1.01,
    }),
    ratio('faster than piscina, messages and MultiBar by', r.byHand.ms / r.ticking.ms, {
      atLeast: 10,
      aim: 20,
    }),
  ],
};
