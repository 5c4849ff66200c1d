import type { Input, InputConsumer } from '../../schedule/input.js';
import type { Fault, Successes } from '../../schedule/sink.js';
import type { Task } from '../../schedule/task.js';
import type { TaskList } from '../../schedule/task-list.js';

/** Stands between an input and its consumer, and passes everything on. A subclass overrides what it changes. */
export class InputWrapper implements Input, InputConsumer {
  protected readonly inner: Input;
  protected consumer!: InputConsumer;

  constructor(inner: Input) {
    this.inner = inner;
  }

  get origin(): Input['origin'] {
    return this.inner.origin;
  }

  get count(): number {
    return this.inner.count;
  }

  get remaining(): number {
    return this.inner.remaining;
  }

  get total(): number | undefined {
    return this.inner.total;
  }

  get estimatedTotal(): number | undefined {
    return this.inner.estimatedTotal;
  }

  get fault(): Fault | undefined {
    return this.inner.fault;
  }

  open(consumer: InputConsumer): void {
    this.consumer = consumer;
    this.inner.open(this);
  }

  read(): void {
    this.inner.read();
  }

  close(): Promise<void> | undefined {
    return this.inner.close();
  }

  get wantsMore(): boolean {
    return this.consumer.wantsMore;
  }

  get taskMs(): number | undefined {
    return this.consumer.taskMs;
  }

  get chunkSize(): number {
    return this.consumer.chunkSize;
  }

  accept(task: Task): void {
    this.consumer.accept(task);
  }

  get readLimit(): number {
    return this.consumer.readLimit;
  }

  acceptRange(range: TaskList, items?: readonly unknown[]): void {
    this.consumer.acceptRange(range, items);
  }

  reuse(successes: Successes): void {
    this.consumer.reuse(successes);
  }

  onChange(): void {
    this.consumer.onChange();
  }

  onFault(reason: unknown): void {
    this.consumer.onFault(reason);
  }
}
