import { each, figure, least, ratio } from '../rows.js';

const LIBRARIES = ['threadboard', 'piscina', 'poolifier'];
const SHAPES = ['20k', '100k', 'InTurn', 'RecordInTurn', '64'];
const AT_ONCE = {
  '20k': {
    atLeast: 5,
    aim: 15,
    headline: ['Make 20,000 calls at once', 'the faster of piscina and poolifier'],
  },
  '100k': { atLeast: 3, aim: 10 },
};

export default {
  cases: [
    ...SHAPES.flatMap((shape) => LIBRARIES.map((library) => library + shape)),
    ...['20kLater', '64Later'].flatMap((shape) => [`threadboard${shape}`, `poolifier${shape}`]),
  ],
  rows: (r) => [
    ...each(r, 'us', 'µs'),
    ...Object.entries(AT_ONCE).flatMap(([count, limit]) => {
      const [ours, ...peers] = LIBRARIES.map((library) => r[library + count]);
      return [
        ratio(
          `${count} calls at once: faster than the fastest peer by`,
          least('us', ...peers) / ours.us,
          limit,
        ),
        figure(`${count} calls at once: peak memory`, ours.peakMb, 'MB'),
        ratio(
          `${count} calls at once: that against the leanest peer`,
          ours.peakMb / least('peakMb', ...peers),
          { atMost: 1 },
        ),
      ];
    }),
    ratio('one call after another, against piscina', r.threadboardInTurn.us / r.piscinaInTurn.us, {
      atMost: 0.4,
      aim: 0.15,
      headline: ['Make one call after another', 'piscina'],
    }),
    ratio('the same with a small record', r.threadboardRecordInTurn.us / r.piscinaRecordInTurn.us, {
      atMost: 0.6,
      aim: 0.25,
    }),
    ratio('64 calls in flight: faster than poolifier by', r.poolifier64.us / r.threadboard64.us, {
      atLeast: 3,
      aim: 6,
    }),
    ratio('the same after 100,000 calls', r.poolifier64Later.us / r.threadboard64Later.us),
    ratio(
      '20k calls at once after 100,000: faster than poolifier by',
      r.poolifier20kLater.us / r.threadboard20kLater.us,
    ),
  ],
};
