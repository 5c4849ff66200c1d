import { figure, ratio } from '../rows.js';

const rowsOf = (items, small, large) => [
  figure(`fresh, 100,000 ${items}`, small.fresh, 'ms'),
  figure(`fresh, 1 million ${items}`, large.fresh, 'ms'),
  ratio(`fresh, ten times the ${items}`, large.fresh / small.fresh, { atMost: 11 }),
  figure(`resumed and shuffled, 100,000 ${items}`, small.resumed, 'ms'),
  figure(`resumed and shuffled, 1 million ${items}`, large.resumed, 'ms'),
  ratio(`resumed and shuffled, ten times the ${items}`, large.resumed / small.resumed, { atMost: 12 }),
  figure(`peak memory of that million`, large.resumedMb, 'MB', { atMost: 400 }),
];

export default {
  cases: ['hundredThousand', 'million', 'hundredThousandRecords', 'millionRecords'],
  repeats: 3,
  rows: (r) => [
    ...rowsOf('numbers', r.hundredThousand, r.million),
    ...rowsOf('records', r.hundredThousandRecords, r.millionRecords),
  ],
};
