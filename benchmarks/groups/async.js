import { each, ratio } from '../rows.js';

export default {
  cases: ['threadboard16', 'pMap16', 'threadboard1000', 'pMap1000'],
  repeats: 9,
  rows: (r) => [
    ...each(r, 'ns', 'ns'),
    ...[16, 1000].map((count) =>
      ratio(`mapAsync, ${count} at once, against p-map`, r[`threadboard${count}`].ns / r[`pMap${count}`].ns, {
        atMost: 2,
        aim: 1,
      }),
    ),
  ],
};
