import { now } from '../base/clock.js';
import { ARROW, routeMessage } from '../job/message.js';
import { Boxes } from '../wire/boxes.js';
import { CHILD, Gauge, NUMBERS, resetNumbers, STALE_STAMP } from '../wire/gauge.js';
import type { Message, Routes, TextMessage } from '../wire/messages.js';
import type { Slot } from '../wire/slot.js';

/** Where a job's reports go, and where it learns of an abort. */
export interface Outlet {
  readonly numbers: Float64Array;
  /** Follows each change of the value, where nobody else could look while the job's loop runs. */
  readonly reported?: () => void;
  /** Shows one of the job's texts. */
  publish(box: number, text: string): void;
  /** Sends `"id->msg"` to the pool's lines. Returns false if it has none. */
  writeLine(text: string): boolean;
  say(message: TextMessage): void;
  abortOf(position: number): 'cancelled' | 'timeout' | undefined;
  /** An outlet for a child's row, which shows until its `CHILD` number is set to 0. */
  openChild(): Outlet;
}

/** A task shows this many children at once. More of them work as usual, and have no row. */
export const CHILDREN_SHOWN = 256;

/** A thread's outlet: shared memory where reports may collapse, and messages where not. */
export class ThreadOutlet implements Outlet {
  readonly numbers: Float64Array;
  readonly say: (message: Message) => void;
  /** That of the chunk that is running. */
  ticket = 0;
  readonly #slot: Slot;
  readonly #gauges: Gauge[];
  /** The stamp of the latest text. */
  #stamp = 0;
  #children = 0;
  #lastRoute: { row: number; start: string } | undefined;
  #lines: { boxById: Map<string, number>; boxes: Boxes } | undefined;

  constructor(slot: Slot, gauge: Gauge, say: (message: Message) => void) {
    this.numbers = gauge.numbers;
    this.say = say;
    this.#slot = slot;
    this.#gauges = [gauge];
  }

  /** Clears the gauge for a task that starts at `time`. */
  reset(time: number): void {
    this.numbers[STALE_STAMP] = this.#stamp;
    resetNumbers(this.numbers, time);
  }

  setRoutes(routes: Routes | undefined): void {
    this.#lastRoute = undefined;
    this.#lines = routes && {
      boxById: new Map(routes.ids.map((id, box) => [id, box])),
      boxes: new Boxes(routes.boxes),
    };
  }

  publish(box: number, text: string, gauge = 0): void {
    const stamp = ++this.#stamp;
    if (!this.#gauges[gauge].boxes.put(box, text, stamp)) this.say({ type: 'text', gauge, box, text, stamp });
  }

  /** Its stamp is the time, which orders it among the writes of other threads too. */
  writeLine(text: string): boolean {
    const lines = this.#lines;
    if (!lines) return false;
    const route = this.#route(text, lines.boxById);
    const stamp = now();
    if (!route || !lines.boxes.put(route.row, text, stamp)) this.say({ type: 'write', text, stamp });
    return true;
  }

  abortOf(position: number): 'cancelled' | 'timeout' | undefined {
    return this.#slot.abortOf(this.ticket, position);
  }

  openChild(): Outlet {
    const gauge = this.#freeGauge();
    const numbers = gauge ? this.#gauges[gauge].numbers : new Float64Array(NUMBERS);
    resetNumbers(numbers, now());
    numbers[STALE_STAMP] = this.#stamp;
    numbers[CHILD] = ++this.#children;
    return {
      numbers,
      publish: (box, text) => gauge && this.publish(box, text, gauge),
      writeLine: (text) => this.writeLine(text),
      say: this.say,
      abortOf: (position) => this.abortOf(position),
      openChild: () => this.openChild(),
    };
  }

  /** A job writes to one id again and again, and looking it up costs more than the write. */
  #route(text: string, boxById: Map<string, number>): { row: number } | undefined {
    const last = this.#lastRoute;
    if (last && text.indexOf(ARROW, last.start.length) === -1 && text.startsWith(last.start)) return last;
    const route = routeMessage(text, boxById);
    this.#lastRoute = route && { row: route.row, start: text.slice(0, route.textStart) };
    return route;
  }

  #freeGauge(): number | undefined {
    const free = this.#gauges.findIndex(({ numbers }, at) => at > 0 && numbers[CHILD] === 0);
    if (free !== -1) return free;
    if (this.#gauges.length > CHILDREN_SHOWN) return undefined;
    const gauge = Gauge.create();
    this.say({ type: 'gauge', buffer: gauge.buffer });
    return this.#gauges.push(gauge) - 1;
  }
}
