import { each, ratio } from '../rows.js';

export default {
  cases: ['one', 'two', 'piscinaOne', 'piscinaTwo'],
  repeats: 9,
  rows: (r) => [
    ...each(r, 'ms', 'ms'),
    ratio('2 threads are faster than 1 by', r.one.ms / r.two.ms, {
      atLeast: 1.8,
      aim: 1.95,
      headline: ['Count the primes below 20 million', 'one thread'],
    }),
    ratio('the same for bare piscina', r.piscinaOne.ms / r.piscinaTwo.ms),
  ],
};
