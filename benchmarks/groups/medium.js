import { each, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'piscina'],
  repeats: 9,
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    ratio('items of 10 ms, against bare piscina', r.threadboard.ms / r.piscina.ms, { atMost: 1.03, aim: 1 }),
  ],
};
