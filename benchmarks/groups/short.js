import { ratio } from '../rows.js';

export default {
  cases: ['tenth', 'tenthPiscina', 'one', 'onePiscina', 'sleeping', 'computing', 'computingPiscina'],
  repeats: 3,
  rows: (r) => [
    ratio('items of 0.1 ms, against the ideal', r.tenth.times, { atMost: 1.25, aim: 1.03 }),
    ratio('  piscina', r.tenthPiscina.times),
    ratio('items of 1 ms, against the ideal', r.one.times, { atMost: 1.2, aim: 1.03 }),
    ratio('  piscina', r.onePiscina.times),
    ratio('items of 0.5 ms, main thread asleep 40 ms in 50', r.sleeping.times, { atMost: 2, aim: 1.1 }),
    ratio('items of 0.5 ms, main thread computing 40 ms in 50', r.computing.times, { atMost: 2, aim: 1.1 }),
    ratio('  piscina', r.computingPiscina.times),
  ],
};
