import { inspect } from 'node:util';
import type { TaskList } from '../schedule/task-list.js';
import type { SettledTasks } from './sinks/stream.js';
import type { Outcome } from './types.js';

/** Prints a lazy outcome with its item. It also says where that item is, which saves defining another property. */
interface Inspector {
  (this: Outcome): Outcome;
  tasks: TaskList;
  offset: number;
}

/** All lazy outcomes share these functions, because V8 makes an object with a getter of its own several times as slowly. */
const LAZY_ITEM: PropertyDescriptor = {
  get(this: { [inspect.custom]: Inspector }) {
    const { tasks, offset } = this[inspect.custom];
    return tasks.at(offset).item;
  },
  set(item) {
    Object.defineProperty(this, 'item', { value: item, writable: true });
  },
  enumerable: true,
  configurable: true,
};

function toOutcome({ tasks, values, error }: SettledTasks, offset: number): Outcome {
  const index = tasks.indexAt(offset);
  const item = tasks.itemAt(offset);
  return error ? { index, item, ok: false, error } : { index, item, ok: true, value: values[offset] };
}

export function outcomesOf(settled: SettledTasks): Outcome[] {
  return Array.from({ length: settled.tasks.length }, (_, offset) => toOutcome(settled, offset));
}

/** Like `toOutcome`, but the record of a file is parsed on this thread only if the reader looks at `item`. */
export function toLazyOutcome(settled: SettledTasks, offset: number): Outcome {
  const { tasks, values } = settled;
  if (!tasks.isUnparsed) return toOutcome(settled, offset);
  function inspector(this: Outcome): Outcome {
    return { ...this };
  }
  inspector.tasks = tasks;
  inspector.offset = offset;
  // The properties are added in the order that every outcome has.
  const outcome: Record<string, unknown> = {};
  outcome.index = tasks.indexAt(offset);
  Object.defineProperty(outcome, 'item', LAZY_ITEM);
  outcome.ok = true;
  outcome.value = values[offset];
  return Object.defineProperty(outcome, inspect.custom, { value: inspector }) as Outcome;
}
