import { figure, ratio } from '../rows.js';

export default {
  cases: ['hundredThousand', 'million'],
  repeats: 3,
  rows: (r) =>
    ['fresh', 'resumed'].flatMap((run) => [
      figure(`${run}, 100,000 items`, r.hundredThousand[run], 'ms'),
      figure(`${run}, 1 million items`, r.million[run], 'ms'),
      ratio(`${run}, ten times the items`, r.million[run] / r.hundredThousand[run], { atMost: 11 }),
    ]),
};
