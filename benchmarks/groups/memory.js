import { figure, ratio } from '../rows.js';

export default {
  cases: ['million', 'tenMillion'],
  repeats: 3,
  rows: (r) => [
    figure('streaming 1 million items', r.million.peakMb, 'MB'),
    figure('streaming 10 million items', r.tenMillion.peakMb, 'MB', { atMost: 250 }),
    ratio('10 million against 1 million', r.tenMillion.peakMb / r.million.peakMb, { atMost: 2 }),
  ],
};
