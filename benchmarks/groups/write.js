import { each, ratio } from '../rows.js';

export default {
  cases: ['threadboard', 'threadboardLines', 'postMessage', 'textAlone'],
  repeats: 9,
  rows: (r) => [
    ...each(r, 'ns', 'ns'),
    ratio('write is cheaper than postMessage by', r.postMessage.ns / r.threadboard.ns, {
      atLeast: 5,
      aim: 20,
    }),
    ratio('write to a Lines is cheaper than postMessage by', r.postMessage.ns / r.threadboardLines.ns, {
      atLeast: 5,
      aim: 20,
    }),
  ],
};
