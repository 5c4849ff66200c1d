import { each, figure, ratio } from '../rows.js';

export default {
  cases: ['typescript', 'javascript'],
  repeats: 9,
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    ratio('30 million imported calls, against JavaScript', r.typescript.ms / r.javascript.ms, {
      atMost: 1.1,
    }),
    figure('a thread starts later by', r.typescript.startMs - r.javascript.startMs, 'ms'),
  ],
};
