export { CHILD, resetNumbers, SharedProgress as Gauge, STALE_STAMP, STARTED_AT } from './progress.js';
