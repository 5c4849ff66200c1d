import { figure, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'piscina'],
  repeats: 3,
  rows: ({ threadboard, piscina }) => [
    figure('CPU of an idle pool', threadboard.idlePercent, '%', { atMost: 1 }),
    figure('CPU for each call, at 20 calls a second', threadboard.callMs, 'ms', { atMost: 0.9 }),
    ratio('that against piscina', threadboard.callMs / piscina.callMs),
  ],
};
