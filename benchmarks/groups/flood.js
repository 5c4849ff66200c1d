import { figure } from '../rows.js';

export default {
  cases: ['reports', 'fourTimesTheReports', 'reportsWhileBlocked', 'tenthAsMessages', 'logs', 'twiceTheLogs'],
  repeats: 3,
  rows: (r) =>
    Object.entries(r).flatMap(([name, { delayMs, peakMb }]) => [
      figure(`${name}: worst event-loop delay`, delayMs, 'ms'),
      figure(`${name}: peak memory`, peakMb, 'MB'),
    ]),
};
