import { each, figure } from '../rows.js';

export default {
  cases: ['defined', 'bare'],
  repeats: 7,
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    figure('a thread that imports threadboard starts later by', r.defined.ms - r.bare.ms, 'ms', {
      atMost: 15,
    }),
  ],
};
