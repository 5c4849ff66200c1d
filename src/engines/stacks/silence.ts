import type { Activity, Chunk } from '../engine.js';
import type { WorkerStack } from './inspector.js';

/** A task that has reported nothing for this many ms may be stuck. */
export const SILENT_MS = 10_000;
/** How often to look at the running tasks, in ms. */
export const LOOK_MS = 500;
/** A silent task's stack is read again after this many ms. */
const REREAD_MS = 5000;

/** Follows one attempt of a task: for how long it has reported nothing, and where it was when it was last asked. */
class Silence {
  /** Undefined until a stack has been read during this silence. */
  found: { readonly stack: WorkerStack } | undefined;
  readonly #attempt: Pick<Activity, 'chunk' | 'position' | 'startedAt'>;
  #report: string;
  #since: number;
  #readAt = -Infinity;

  constructor(activity: Activity, time: number) {
    const { chunk, position, startedAt } = activity;
    this.#attempt = { chunk, position, startedAt };
    this.#report = reportOf(activity);
    this.#since = time;
  }

  follows({ chunk, position, startedAt }: Activity): boolean {
    const attempt = this.#attempt;
    // The start changes when a task that waited for its worker begins.
    return chunk === attempt.chunk && position === attempt.position && startedAt === attempt.startedAt;
  }

  /** Whether the task has reported since the last `observe`. */
  isBrokenBy(activity: Activity): boolean {
    return reportOf(activity) !== this.#report;
  }

  /** Returns for how many ms the task has reported nothing. */
  observe(activity: Activity, time: number): number {
    if (this.isBrokenBy(activity)) {
      this.#report = reportOf(activity);
      this.#since = time;
      this.#readAt = -Infinity;
      this.found = undefined;
    }
    return time - this.#since;
  }

  /** Reads the stack, unless that was done recently. */
  async locate(time: number, readStack: () => Promise<WorkerStack> | undefined): Promise<void> {
    if (time - this.#readAt < REREAD_MS) return;
    this.#readAt = time;
    const stack = await readStack();
    if (this.#readAt === time) this.found = { stack };
  }
}

/** The silence of each lane's task. */
export class Silences {
  #byLane = new Map<string, Silence>();
  /** The chunks that have sent text since the last `observe`. */
  #heard = new WeakSet<Chunk>();

  /** Ends the silence of the task that is running in this chunk. */
  heardFrom(chunk: Chunk): void {
    this.#heard.add(chunk);
  }

  of(activity: Activity): Silence | undefined {
    const silence = this.#byLane.get(activity.lane);
    return silence?.follows(activity) && !this.#heard.has(activity.chunk) ? silence : undefined;
  }

  /** Follows these tasks and forgets all others. Calls back for each that has been silent for `ms`. */
  observe<Running extends Activity>(
    running: readonly Running[],
    time: number,
    ms: number,
    onSilent: (activity: Running, silence: Silence) => void,
  ): void {
    const byLane = new Map<string, Silence>();
    for (const activity of running) {
      const silence = this.of(activity) ?? new Silence(activity, time);
      byLane.set(activity.lane, silence);
      if (silence.observe(activity, time) >= ms) onSilent(activity, silence);
    }
    this.#byLane = byLane;
    this.#heard = new WeakSet();
  }
}

function reportOf({ fields, children, counts }: Activity): string {
  return JSON.stringify([fields, counts, children.map((child) => [child.id, child.fields])]);
}
