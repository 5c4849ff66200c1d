import { each, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'piscina'],
  repeats: 31,
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    ratio('a whole process, against bare piscina', r.threadboard.ms / r.piscina.ms, {
      atMost: 1.25,
      aim: 1.05,
    }),
  ],
};
