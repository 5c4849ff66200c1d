import {
  MessageChannel,
  type MessagePort,
  type ResourceLimits,
  receiveMessageOnPort,
  type Transferable,
} from 'node:worker_threads';
import type { Piscina } from 'piscina';
import { lazy } from '../../base/lazy.js';
import { reasonOf } from '../../text/describe.js';
import { cloneFailure, packError, unpackError } from '../../wire/errors.js';
import type { Fault, Order, Request, Routes, ThreadEvent } from '../../wire/messages.js';
import { Slot } from '../../wire/slot.js';
import { threadEntry } from '../locate.js';
import type { Ending, Receiver, Runner } from './runner.js';

export interface ThreadOptions {
  readonly file: string;
  readonly name: string;
  readonly workerData?: unknown;
  readonly resourceLimits?: ResourceLimits;
}

const piscina = lazy<typeof import('piscina')>('piscina');

/**
 * One worker thread, with its slot and its port.
 *
 * Each has a piscina of its own. A shared one could not say which thread died, send `teardown` to each, or be
 * kept from starting a worker that cannot load again and again.
 */
export class Thread implements Runner {
  readonly slot = Slot.create();
  readonly ready: Promise<void>;
  readonly #file: string;
  readonly #receive: Receiver;
  readonly #piscina: Piscina<Request, unknown>;
  readonly #port: MessagePort;
  #routes: Routes | null = null;
  #busy = false;
  #death: { cause: unknown } | undefined;
  #gone: Promise<unknown> = Promise.resolve();

  constructor({ file, name, workerData, resourceLimits }: ThreadOptions, receive: Receiver) {
    this.#file = file;
    this.#receive = receive;
    this.#piscina = new (piscina().Piscina)({
      filename: threadEntry(),
      minThreads: 0,
      maxThreads: 1,
      idleTimeout: Infinity,
      // An idle thread would otherwise block, which stops the timers and sockets that `setup` made.
      atomics: 'disabled',
      recordTiming: false,
      workerData,
      resourceLimits,
    });
    this.#piscina.on('error', (error) => this.#die(error));

    const { port1, port2 } = new MessageChannel();
    this.#port = port1.on('message', (event) => this.#deliver(event));
    this.#port.unref();
    this.ready = this.#start({ type: 'start', file, name, port: port2, slot: this.slot.buffer }, workerData);
  }

  get alive(): boolean {
    return this.#death === undefined;
  }

  async run(order: Order, routes: Routes | null, transfer?: readonly Transferable[]): Promise<Ending> {
    try {
      const request: Request = { type: 'run', order, routes: routes === this.#routes ? undefined : routes };
      const ms = (await this.#ask(request, transfer)) as number;
      this.#routes = routes;
      return { ms };
    } catch (error) {
      if (this.#death) return { died: packError(this.#death.cause) };
      if (this.slot.position === -1) return { unsent: packError(error) };
      this.#die(error);
      return { died: packError(error) };
    }
  }

  wake(): void {
    this.#port.postMessage('wake');
  }

  drain(): void {
    // A thread that logs without end would keep this loop going, so it is not given room to until after.
    const events: ThreadEvent[] = [];
    for (let next = receiveMessageOnPort(this.#port); next; next = receiveMessageOnPort(this.#port)) {
      events.push(next.message);
    }
    for (const event of events) this.#deliver(event);
  }

  kill(): void {
    this.#die(new Error('the thread was ended'), false);
  }

  async close(): Promise<void> {
    if (this.alive) {
      const fault = await this.#ask({ type: 'stop' }).catch(() => ({ error: packError(this.#death?.cause) }));
      if (fault) this.#warn(`\`teardown\` of ${this.#file} failed`, unpackError((fault as Fault).error));
      this.kill();
    }
    await this.#gone;
  }

  async #start(request: Request & { type: 'start' }, workerData: unknown): Promise<void> {
    let cause: unknown;
    let step = '';
    try {
      const started = this.#ask(request, [request.port]);
      this.#watch();
      const fault = (await started) as Fault | undefined;
      if (!fault) return;
      cause = unpackError(fault.error);
      if (fault.hook) step = `its \`${fault.hook}\` failed: `;
    } catch (error) {
      cause = this.#death ? this.#death.cause : error;
      if (!this.#death && cloneFailure(workerData)) step = '`workerData` cannot pass between threads: ';
    }
    this.kill();
    throw new Error(`Cannot load the worker ${this.#file}: ${step}${reasonOf(cause)}`, { cause });
  }

  #watch(): void {
    const [worker] = this.#piscina.threads;
    if (!worker) return;
    this.#gone = new Promise((resolve) => worker.once('exit', resolve));
    worker.prependOnceListener('error', (error) => this.#die(error));
    worker.prependOnceListener('exit', (code) => this.#die(new Error(`it exited with code ${code}`)));
  }

  async #ask(request: Request, transfer: readonly Transferable[] = []): Promise<unknown> {
    if (this.#death) throw this.#death.cause;
    this.#busy = true;
    try {
      return await this.#piscina.run(request, { transferList: transfer as [] });
    } finally {
      this.#busy = false;
      // The port is not ordered with piscina's answer, but all that was sent before the answer is on it by now.
      this.drain();
    }
  }

  #deliver(event: ThreadEvent): void {
    const room = this.#receive(event);
    if (event.type === 'settled') return;
    if (room) room.then(() => this.slot.acknowledge(event));
    else this.slot.acknowledge(event);
  }

  #die(cause: unknown, unexpected = true): void {
    if (this.#death) return;
    this.#death = { cause };
    this.drain();
    this.#port.close();
    void this.#piscina.destroy();
    if (unexpected && !this.#busy) this.#warn(`an idle thread of ${this.#file} died`, cause);
  }

  #warn(what: string, cause: unknown): void {
    this.#receive({ type: 'log', text: `threadboard: ${what}: ${reasonOf(cause)}` });
  }
}
