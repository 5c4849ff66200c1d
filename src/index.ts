export { Board } from './board/board.js';
export type { BoardOptions, Preset, RowStyle } from './board/options.js';
export type { Engine } from './engines/engine.js';
export { type ProcessOptions, processes } from './engines/processes/engine.js';
export type {
  Job,
  JobFields,
  JobOptions,
  JobState,
  JobStatus,
  Reporter,
  TaskJob,
  WorkerJob,
} from './job/types.js';
export type { JournalOptions } from './journal/options.js';
export { map, mapAsync, stream, streamAsync } from './pool/map.js';
export type { PoolOptions } from './pool/options.js';
export { Pool } from './pool/pool.js';
export type { SweepResult } from './pool/recommend.js';
export { type SweepOptions, sweep } from './pool/sweep.js';
export type { Outcome } from './pool/types.js';
export { BatchError, TaskError } from './schedule/errors.js';
export type { BatchOptions, TaskOptions } from './schedule/options.js';
export { stripAnsi } from './text/escapes.js';
export { Lines } from './views/lines.js';
export type { LinesOptions } from './views/lines-options.js';
export { type StatusLoggerOptions, type StatusMethods, statusLogger } from './views/status-logger.js';
export type { PoolStats } from './watch/stats.js';
export { type DefinedWorker, defineWorker, isMain } from './worker/define/define-worker.js';
