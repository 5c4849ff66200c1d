import { each, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'piscinaBatched'],
  repeats: 9,
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    ratio('200,000 records, against piscina batched by hand', r.threadboard.ms / r.piscinaBatched.ms, {
      atMost: 1.2,
      aim: 0.8,
    }),
  ],
};
