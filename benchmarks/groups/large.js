import { each, figure, ratio } from '../rows.js';

export default {
  cases: ['transferred', 'piscinaMoved', 'slowReader', 'tinyThenLarge'],
  repeats: 3,
  rows: ({ transferred, piscinaMoved, slowReader, tinyThenLarge }) => [
    ...each({ transferred, piscinaMoved }, 'ms', 'ms'),
    ratio("200 results of 16 MiB that move, against piscina's", transferred.ms / piscinaMoved.ms, {
      atMost: 1.2,
      aim: 1,
    }),
    figure('150 results of 16 MiB to a slow reader: peak memory', slowReader.peakMb, 'MB', {
      atMost: 500,
      aim: 300,
    }),
    figure('the same after 50,000 tiny results', tinyThenLarge.peakMb, 'MB', { atMost: 500 }),
  ],
};
