// Describes a batch and its tasks for a journal, where `threadboard status` reads them.
import { now } from '../base/clock.js';
import type { FailureReport, ItemReport, RunningReport, RunProgress } from '../journal/report.js';
import type { TaskError } from '../schedule/errors.js';
import type { BatchView } from '../schedule/events.js';
import { explainFailure } from '../schedule/failure.js';
import type { RunningTask } from '../schedule/scheduler.js';
import { peekSnapshot } from '../schedule/snapshot.js';
import type { Task } from '../schedule/task.js';
import { smallJsonOf } from '../wire/small-json.js';
import { rowLabelOf } from './label.js';
import type { SlowTasks } from './slow-tasks.js';

/** A label or a reason is cut to this many characters, and an item that takes more is left out. */
const MAX_TEXT = 2000;
/** `mapAsync` may run thousands of items at once, so only this many of the oldest are named. */
const MAX_RUNNING = 256;

function smallItemOf(task: Task): unknown {
  try {
    // The source may have reused the item since its snapshot was taken.
    const item = task.syntax ? task.item : peekSnapshot(task);
    return (smallJsonOf(item)?.length ?? Infinity) <= MAX_TEXT ? item : undefined;
  } catch {
    // A getter has thrown.
    return undefined;
  }
}

function reportItem(task: Task): ItemReport {
  return { index: task.index, label: rowLabelOf(task).slice(0, MAX_TEXT), item: smallItemOf(task) };
}

export function reportFailure(task: Task, error: TaskError): FailureReport {
  const { reason, place } = explainFailure(error);
  const { stderr } = Object(error.cause);
  return {
    ...reportItem(task),
    reason: reason.slice(0, MAX_TEXT),
    place,
    attempts: error.attempts,
    stderr: typeof stderr === 'string' && stderr ? stderr.slice(-MAX_TEXT) : undefined,
  };
}

/** `running` are the tasks of all the pool's batches. */
export function reportProgress(
  batch: BatchView,
  running: readonly RunningTask[],
  slowTasks: SlowTasks,
  etaMs: number | undefined,
): RunProgress {
  const { total, settled, failed, reused } = batch.status();
  const oldestFirst = running
    .filter((each) => each.batch === batch)
    .sort((a, b) => a.startedAt - b.startedAt);
  const reportRunning = (each: RunningTask): RunningReport => {
    const slowness = slowTasks.of(each);
    return {
      ...reportItem(each.task),
      ms: Math.round(now() - each.startedAt),
      slow: slowness !== undefined,
      ...slowness,
    };
  };
  return {
    total,
    succeeded: settled - failed,
    failed,
    reused,
    counters: batch.counters.read(),
    etaMs,
    running: oldestFirst.slice(0, MAX_RUNNING).map(reportRunning),
  };
}
