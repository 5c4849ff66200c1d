import { each, least, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'piscina', 'tinypool', 'workerpool', 'poolifier', 'piscinaBatched'],
  rows: (r) => [
    ...each(r, 'ns', 'ns'),
    ratio(
      "faster than the fastest peer's call per item by",
      least('ns', r.piscina, r.tinypool, r.workerpool, r.poolifier) / r.threadboard.ns,
      { atLeast: 100 },
    ),
    ratio('against piscina batched by hand', r.threadboard.ns / r.piscinaBatched.ns, { aim: 1.5 }),
  ],
};
