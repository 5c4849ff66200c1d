import { figure, ratio } from '../rows.js';

export default {
  cases: ['behindASlowItem', 'abort10k', 'abort100k', 'eachFailsOnce'],
  repeats: 3,
  rows: (r) => [
    figure('an ordered stream behind an item of 4 s: longest idling', r.behindASlowItem.gapMs, 'ms', {
      atMost: 50,
    }),
    figure('aborting 10,000 calls of mixed priority', r.abort10k.ms, 'ms'),
    ratio('ten times as many', r.abort100k.ms / r.abort10k.ms, { atMost: 15 }),
    figure('an item that fails once', r.eachFailsOnce.ms, 'ms', { atMost: 0.1 }),
  ],
};
