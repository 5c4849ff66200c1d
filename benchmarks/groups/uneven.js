import { each, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'piscina', 'piscinaBatched'],
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    ratio('against the ideal 1 s', r.threadboard.ms / 1000, { atMost: 1.3, aim: 1.05 }),
  ],
};
