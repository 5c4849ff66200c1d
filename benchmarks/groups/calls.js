import { each, figure, least, ratio } from '../rows.js';

const LIBRARIES = ['threadboard', 'piscina', 'poolifier'];

export default {
  cases: ['20k', '100k', 'InTurn'].flatMap((shape) => LIBRARIES.map((library) => library + shape)),
  rows: (r) => [
    ...each(r, 'us', 'µs'),
    ...['20k', '100k'].flatMap((count) => {
      const [ours, ...peers] = LIBRARIES.map((library) => r[library + count]);
      return [
        ratio(`${count} calls at once: faster than the fastest peer by`, least('us', ...peers) / ours.us, {
          atLeast: 3,
          aim: 10,
          headline:
            count === '20k'
              ? ['Make 20,000 calls at once', 'the faster of piscina and poolifier']
              : undefined,
        }),
        figure(`${count} calls at once: peak memory`, ours.peakMb, 'MB'),
        ratio(
          `${count} calls at once: that against the leanest peer`,
          ours.peakMb / least('peakMb', ...peers),
          { atMost: 1 },
        ),
      ];
    }),
    ratio('one call after another, against piscina', r.threadboardInTurn.us / r.piscinaInTurn.us, {
      atMost: 1.2,
      aim: 0.8,
    }),
  ],
};
