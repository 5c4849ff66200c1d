import { stripAnsi } from '../../display/text/escapes.js';
import type { Task } from '../../schedule/task.js';
import { traceLabelOf } from '../label.js';

/** A slice of quick tasks ends once it is this many times as long as one of them may be. */
const MERGED_LENGTH = 100;
const LABEL_LENGTH = 200;

/** Times are in whole microseconds from the start of the trace, so that rounding makes no overlap. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

export interface Slice {
  readonly name: string;
  readonly cat: string;
  readonly args?: object;
}

/** Quick tasks that followed one another. */
export interface QuickTasks extends Span {
  readonly first: Task;
  readonly attempt: number;
  readonly tasks: number;
  readonly failed: number;
}

export function taskSlice(task: Task, outcome: string, attempt = task.attempt): Slice {
  const name = stripAnsi(traceLabelOf(task).slice(0, LABEL_LENGTH)).replace(/\p{Surrogate}/gu, '\ufffd');
  return { name, cat: 'task', args: { index: task.index, attempt, outcome } };
}

function quickSlice({ first, attempt, tasks, failed }: QuickTasks): Slice {
  if (tasks === 1) return taskSlice(first, failed ? 'failed' : 'ok', attempt);
  return { name: 'quick tasks', cat: 'merged', args: { tasks, failed, firstIndex: first.index } };
}

/** The slices of one lane. They never overlap. */
export class Track {
  readonly #place: { pid: number; tid: number };
  readonly #write: (event: object) => void;
  #end = 0;
  #quick: QuickTasks | undefined;

  constructor(lane: string, tid: number, write: (event: object) => void) {
    this.#place = { pid: 1, tid };
    this.#write = write;
    const name = /^\d+$/.test(lane) ? `lane ${Number(lane) + 1}` : lane;
    write({ name: 'thread_name', ph: 'M', ...this.#place, args: { name } });
  }

  add(slice: Slice, span: Span): void {
    this.#endQuick();
    this.#put(slice, span);
  }

  /** Merges `next` with the previous quick tasks, unless the lane was idle for `longest` microseconds in between. */
  merge(next: QuickTasks, longest: number): void {
    const quick = this.#quick;
    if (quick && next.from - quick.to < longest && quick.to - quick.from < MERGED_LENGTH * longest) {
      const { from, first, attempt, tasks, failed } = quick;
      const to = Math.max(quick.to, next.to);
      this.#quick = { from, to, first, attempt, tasks: tasks + next.tasks, failed: failed + next.failed };
    } else {
      this.#endQuick();
      this.#quick = next;
    }
  }

  /** The events that are not final yet: the latest quick tasks, and a task that is `running`. */
  provisional(running?: [Slice, Span]): object[] {
    const quick = this.#quick;
    const events = quick ? [this.#toEvent(quickSlice(quick), quick, this.#end)] : [];
    if (running)
      events.push(this.#toEvent(...running, Math.max(this.#end, quick?.to ?? 0, quick?.from ?? 0)));
    return events;
  }

  #endQuick(): void {
    if (this.#quick) this.#put(quickSlice(this.#quick), this.#quick);
    this.#quick = undefined;
  }

  #put(slice: Slice, span: Span): void {
    const event = this.#toEvent(slice, span, this.#end);
    this.#end = event.ts + event.dur;
    this.#write(event);
  }

  #toEvent({ name, cat, args }: Slice, { from, to }: Span, earliest: number) {
    const ts = Math.max(from, earliest);
    return { name, cat, ph: 'X', ts, dur: Math.max(0, to - ts), ...this.#place, args };
  }
}
