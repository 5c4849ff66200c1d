import {
  MessageChannel,
  type MessagePort,
  receiveMessageOnPort,
  type Transferable,
  type Worker,
} from 'node:worker_threads';
import { now } from '../../base/clock.js';
import { type Brief, join } from '../../wire/brief.js';
import { unpackError } from '../../wire/errors.js';
import { Gauge } from '../../wire/gauge.js';
import type { Message, Request } from '../../wire/messages.js';
import { post } from '../../wire/post.js';
import { Slot, weightOf } from '../../wire/slot.js';
import { exitCause, isExit } from './blame.js';
import type { Launcher } from './launcher.js';

/** The messages of one thread hold timers and frames back for about this many ms at most. */
const TURN_MS = 5;

/** What a lane drives: a thread, or a child process. */
export interface Runner
  extends Pick<Thread, 'slot' | 'gauges' | 'ready' | 'gone' | 'busy' | 'post' | 'drain' | 'kill' | 'close'> {
  /** Whether it starts no further task, and asks to be replaced. */
  readonly spent?: boolean;
  /** Why an item that could go to a thread cannot go to it, if it cannot. */
  refusal?(item: unknown): unknown;
}

/** One worker thread. piscina starts and ends it, and its work goes over a port of its own. */
export class Thread {
  /** What it tells its lane. */
  readonly owner: {
    /** Returns a promise while there is no room for more. */
    receive(message: Message): Promise<void> | undefined;
    ready(): void;
    /** It has died by itself, and all that it sent has been received. Unless it `wasReady`, it could not load. */
    died(cause: unknown, wasReady: boolean): void;
  };
  readonly slot = new Slot();
  /** The gauge of its task, then those of the task's children. */
  readonly gauges = [Gauge.create()];
  ready = false;
  /** Resolves once it has exited. */
  gone: Promise<unknown> = Promise.resolve();
  readonly #launcher: Launcher;
  readonly #channel = new MessageChannel();
  readonly #port: MessagePort = this.#channel.port1;
  #piscina: ReturnType<Launcher['launch']>[0] | undefined;
  #worker: Worker | undefined;
  /** Messages that came when this turn of the event loop had had its share, and when that share ends. */
  readonly #late: (Message | Brief)[] = [];
  #turnEndsAt: number | undefined;
  #dying = false;
  #dead = false;
  #busy = false;
  #closing = false;

  /** It starts once the thread that it replaces has gone, whose `teardown` may free what its `setup` needs. */
  constructor(
    launcher: Launcher,
    owner: Thread['owner'],
    needsExport: boolean,
    replaced: Promise<void> | undefined,
  ) {
    this.#launcher = launcher;
    this.owner = owner;
    this.#port.on('message', (message) => this.#arrived(message));
    this.#port.on('messageerror', (error) => this.#die(error));
    this.#port.unref();
    void this.#start(needsExport, replaced);
  }

  /** Only a busy thread keeps the process alive. */
  set busy(busy: boolean) {
    if (busy === this.#busy) return;
    this.#busy = busy;
    if (busy) this.#worker?.ref();
    else this.#worker?.unref();
  }

  post(request: Request, transfer?: readonly Transferable[]): void {
    post(this.#port, request, transfer);
    if (request.type === 'run') this.slot.countPosted();
  }

  /** Delivers the messages that have been sent so far. A thread that sends without end cannot keep this going. */
  drain(): void {
    if (!this.#dead) this.#deliverFrom(this.#next());
  }

  /** Ends it at once. Its owner hears nothing more. */
  kill(): void {
    if (this.#dead) return;
    this.#dead = true;
    this.ready = false;
    this.#port.close();
    void this.#piscina?.destroy();
  }

  /** Runs `teardown`, and resolves when it is gone. */
  async close(): Promise<void> {
    if (this.ready) {
      this.#closing = true;
      this.busy = true;
      // If it dies meanwhile, that has been reported.
      const fault = await this.#piscina?.run({ type: 'stop' }).catch(() => undefined);
      this.drain();
      if (fault) this.#teardownFailed(unpackError(fault[0]));
    }
    this.kill();
    await this.gone;
  }

  async #start(needed: boolean, replaced: Promise<void> | undefined): Promise<void> {
    try {
      if (replaced) await replaced;
      if (this.#dead) return;
      const [piscina, settings] = this.#launcher.launch();
      this.#piscina = piscina.on('error', (error) => this.#die(error));
      const port = this.#channel.port2;
      const shared = { port, slot: this.slot.buffer, gauge: this.gauges[0].buffer };
      const started = piscina.run(
        { type: 'start', needed, ...settings, ...shared },
        { transferList: [port] },
      );
      this.#watch(piscina.threads[0]);
      const fault = await started;
      if (fault) return this.#die(unpackError(fault[0]), fault[1]);
    } catch (error) {
      // Its owner is told only after the constructor has returned.
      await undefined;
      return this.#die(error);
    }
    // The port is not ordered with piscina's answer, but all that was sent before the answer is on it by now.
    this.drain();
    if (this.#dead) return;
    this.ready = true;
    this.owner.ready();
  }

  #watch(worker: Worker | undefined): void {
    if (!worker) return;
    this.#worker = worker;
    this.gone = new Promise((resolve) => worker.once('exit', resolve));
    worker.prependOnceListener('error', (error) => this.#die(error));
    worker.prependOnceListener('exit', (code) => this.#die(exitCause(`it exited with code ${code}`)));
  }

  /** Node delivers for as long as messages keep coming, and answering them keeps them coming. */
  #arrived(message: Message | Brief): void {
    if (this.#turnEndsAt === undefined) {
      this.#turnEndsAt = now() + TURN_MS;
      setImmediate(() => {
        this.#turnEndsAt = undefined;
        if (this.#late.length > 0) this.drain();
      });
    } else if (now() > this.#turnEndsAt) return void this.#late.push(message);
    this.#deliverFrom(message);
  }

  #deliverFrom(first: Message | Brief | undefined): void {
    const briefs: Brief[] = [];
    let unread = this.slot.unread;
    for (
      let message = first;
      message;
      message = (unread > 0 || this.#late.length > 0) && !this.#dead ? this.#next() : undefined
    ) {
      unread -= weightOf(message);
      if (Array.isArray(message)) briefs.push(message);
      else {
        this.#deliverBriefs(briefs);
        this.#deliver(message);
      }
    }
    this.#deliverBriefs(briefs);
  }

  #deliverBriefs(briefs: Brief[]): void {
    if (briefs.length === 0) return;
    if (!this.#dead) this.owner.receive(join(briefs));
    for (const brief of briefs.splice(0)) this.slot.acknowledge(brief);
  }

  #next(): Message | Brief | undefined {
    try {
      return this.#late.shift() ?? receiveMessageOnPort(this.#port)?.message;
    } catch (error) {
      queueMicrotask(() => this.#die(error));
      return undefined;
    }
  }

  #deliver(message: Message): void {
    const room = this.#dead ? undefined : this.owner.receive(message);
    if (room) room.then(() => this.slot.acknowledge(message));
    else this.slot.acknowledge(message);
  }

  #die(cause: unknown, inSetup?: boolean): void {
    if (this.#dead || this.#dying) return;
    this.#dying = true;
    const wasReady = this.ready;
    // Its lane must post nothing more to it, while it takes the last messages.
    this.ready = false;
    this.drain();
    this.kill();
    if (this.#closing && isExit(cause)) this.#teardownFailed(cause);
    else this.owner.died(wasReady ? cause : this.#launcher.loadError(cause, inSetup), wasReady);
  }

  #teardownFailed(cause: unknown): void {
    this.owner.receive(this.#launcher.teardownFailure(cause));
  }
}
