import { each, ratio } from '../rows.js';

export default {
  cases: ['hundred', 'tenThousand', 'tenThousandAllChanging'],
  rows: (r) => [
    ...each(r, 'us', 'µs'),
    ratio('10,000 open jobs against 100', r.tenThousand.us / r.hundred.us, { atMost: 3, aim: 1.2 }),
  ],
};
