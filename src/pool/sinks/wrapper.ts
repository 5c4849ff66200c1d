import type { Backpressure } from '../../schedule/backpressure.js';
import type { TaskError } from '../../schedule/errors.js';
import type { Fault, Sink, Successes } from '../../schedule/sink.js';
import type { Task } from '../../schedule/task.js';

/** Stands in front of a sink, and passes everything on. A subclass overrides what it changes. */
export class SinkWrapper implements Sink {
  readonly stopsAtFailure: boolean;
  readonly backpressure: Backpressure | undefined;
  protected readonly inner: Sink;

  constructor(inner: Sink) {
    this.inner = inner;
    this.stopsAtFailure = inner.stopsAtFailure;
    this.backpressure = inner.backpressure;
  }

  onSuccesses(successes: Successes): void {
    this.inner.onSuccesses(successes);
  }

  onFailure(task: Task, error: TaskError): void {
    this.inner.onFailure(task, error);
  }

  onEnd(fault: Fault | undefined): void {
    this.inner.onEnd(fault);
  }
}
