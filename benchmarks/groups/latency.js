import { figure } from '../rows.js';

export default {
  cases: ['onThreads', 'onProcesses'],
  rows: (r) => [
    figure('a result in front of a slow item, on threads', r.onThreads.ms, 'ms', { atMost: 50 }),
    figure('the same on processes', r.onProcesses.ms, 'ms', { atMost: 50 }),
  ],
};
