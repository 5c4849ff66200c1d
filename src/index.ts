export { type DefinedWorker, defineWorker, isMain } from './define/define-worker.js';
export { Board } from './display/board/board.js';
export type { BoardOptions, Preset, RowStyle } from './display/board/options.js';
export type {
  Job,
  JobFields,
  JobOptions,
  JobState,
  JobStatus,
  Reporter,
  TaskJob,
  WorkerJob,
} from './display/job/types.js';
export { stripAnsi } from './display/text/escapes.js';
export { Lines } from './display/views/lines.js';
export type { LinesOptions } from './display/views/lines-options.js';
export { type StatusLoggerOptions, type StatusMethods, statusLogger } from './display/views/status-logger.js';
export type { Engine } from './engines/engine.js';
export { type ProcessOptions, processes } from './engines/processes/engine.js';
export type { JournalOptions } from './journal/options.js';
export { map, mapAsync, stream, streamAsync } from './pool/map.js';
export { mapFile } from './pool/map-file.js';
export type { PoolOptions } from './pool/options.js';
export { Pool } from './pool/pool.js';
export type { SweepResult } from './pool/recommend.js';
export { type SweepOptions, sweep } from './pool/sweep.js';
export type { Outcome } from './pool/types.js';
export { BatchError, TaskError } from './schedule/errors.js';
export type { BatchOptions, TaskOptions } from './schedule/options.js';
export type { PoolStats } from './watch/stats.js';
