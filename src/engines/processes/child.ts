import { readSync } from 'node:fs';
import type { Socket } from 'node:net';
import type { Transferable } from 'node:worker_threads';
import { onExit } from '../../base/exit.js';
import { lastOutput } from '../../base/last-output.js';
import { reasonOf } from '../../text/describe.js';
import { encode } from '../../wire/codec.js';
import { type PackedError, unpackError } from '../../wire/errors.js';
import type { Request } from '../../wire/messages.js';
import { exitCause } from '../threads/blame.js';
import type { Launcher } from '../threads/launcher.js';
import type { Runner, Thread } from '../threads/thread.js';
import { detach, FrameReader, type FromChild, type ToChild, toFrame } from './frames.js';
import { LaneSlot } from './lane-slot.js';
import { Mirror } from './mirror.js';
import type { Spawned } from './spawn.js';

/** How long a child has to exit after its `teardown`, in ms. */
const EXIT_MS = 1000;
/** More than a socket holds, so that one pass takes all that has been sent. */
const DRAIN_BYTES = 4 * 1024 * 1024;
const BYTE = Buffer.of(0);

let scratch: Buffer | undefined;

function exitError(exitCode: number | null, signal: NodeJS.Signals | null): Error {
  // Windows tells of a crash by a status such as 0xC0000005.
  const code = Number(exitCode) > 0xffff ? `0x${exitCode?.toString(16).toUpperCase()}` : exitCode;
  const hint = signal === 'SIGKILL' ? ', as happens when memory runs out' : '';
  const message = signal ? `it was ended by ${signal}${hint}` : `it exited with code ${code}`;
  return Object.assign(exitCause(message), { exitCode, signal });
}

/** One child process, which its lane drives as it does a thread. */
export class Child implements Runner {
  readonly #mirror = new Mirror();
  readonly slot = new LaneSlot((since) => this.#mirror.running(since));
  readonly gauges = this.#mirror.gauges;
  ready = false;
  spent = false;
  /** Resolves once its whole tree has gone, and its output has been passed on. */
  gone: Promise<unknown> = Promise.resolve();
  readonly #launcher: Launcher;
  readonly #owner: Thread['owner'];
  readonly #frames = new FrameReader<FromChild>();
  #spawned: Spawned | undefined;
  /** The latest wait for room that one of its messages caused. */
  #room: Promise<void> | undefined;
  #exitTimer: NodeJS.Timeout | undefined;
  /** Why it is dying, where more is known than its exit status. */
  #cause: { error: unknown; inSetup?: boolean } | undefined;
  #state: 'loading' | 'working' | 'closing' | 'closed' = 'loading';
  #dead = false;
  #busy = true;

  /** It starts once the child that it replaces has gone. */
  constructor(
    launcher: Launcher,
    owner: Thread['owner'],
    needsExport: boolean,
    replaced: Promise<void> | undefined,
    maxMemory: number,
  ) {
    this.#launcher = launcher;
    this.#owner = owner;
    this.#start(needsExport, replaced, maxMemory).catch((error) => this.#die({ error }));
  }

  /** Only a busy child keeps this process alive. */
  set busy(busy: boolean) {
    if (busy === this.#busy || !this.#spawned) return;
    this.#busy = busy;
    for (const handle of [this.#spawned.process, ...Object.values(this.#spawned.sockets)]) {
      if (busy) handle.ref();
      else handle.unref();
    }
  }

  post(request: Request, transfer?: readonly Transferable[]): void {
    if (request.type === 'wake') this.#spawned?.sockets.lifeline.write(BYTE);
    this.#send(request.type === 'routes' ? { type: 'routes', ids: request.routes?.ids } : request);
    detach(transfer);
  }

  refusal(item: unknown): unknown {
    try {
      return void encode(item);
    } catch (error) {
      return error;
    }
  }

  /** Delivers the messages that have been sent so far. Windows gives no descriptor for that, so there they come later. */
  drain(): void {
    const descriptor = Reflect.get(this.#spawned?.sockets.messages ?? {}, '_handle')?.fd;
    scratch ??= Buffer.allocUnsafeSlow(64 * 1024);
    try {
      for (let total = 0, bytes = 1; descriptor >= 0 && bytes > 0 && total < DRAIN_BYTES; total += bytes) {
        bytes = readSync(descriptor, scratch);
        this.#frames.add(Buffer.from(scratch.subarray(0, bytes)));
      }
    } catch {
      // There is no more for now.
    }
    this.#deliver();
  }

  /** Ends its tree at once. Its owner hears nothing more but its output. */
  kill(): void {
    this.#dead = true;
    this.#end();
  }

  /** Runs `teardown`, and resolves when it is gone. */
  async close(): Promise<void> {
    if (this.ready) {
      this.#state = 'closing';
      this.busy = true;
      this.#send({ type: 'stop' });
    } else this.kill();
    await this.gone;
  }

  async #start(needed: boolean, replaced: Promise<void> | undefined, maxMemory: number): Promise<void> {
    const { file, name, maxItemsPerThread: maxItems = Infinity } = this.#launcher.worker;
    // An async function that throws at once still rejects only after the constructor has returned.
    const { env, workerData } = this.#launcher.first;
    const refusal = this.refusal(workerData);
    if (refusal) throw new Error(`\`workerData\` cannot pass between processes: ${reasonOf(refusal)}`);
    const [{ spawnChild }] = await Promise.all([import('./spawn.js'), replaced]);
    if (this.#dead) return;

    const spawned = spawnChild(this.#launcher.worker, env);
    this.#spawned = spawned;
    this.slot.attach(spawned.file);
    this.gone = this.#watch(spawned);
    this.#send({
      type: 'start',
      file,
      name,
      needed,
      workerData,
      maxItems,
      maxMemory,
      terminals: this.#launcher.terminals,
    });
  }

  async #watch({ process: child, tree, sockets }: Spawned): Promise<void> {
    const leaveExit = onExit(() => tree.signal('SIGKILL'));
    const all = Object.values(sockets);
    // A socket fails only when the child has gone, and its exit says why.
    const closed = all.map(
      (socket) => new Promise((resolve) => socket.on('error', () => {}).on('close', resolve)),
    );
    this.#relay('stdout', sockets.stdout);
    this.#relay('stderr', sockets.stderr);
    sockets.messages.on('data', (bytes: Buffer) => {
      this.#frames.add(bytes);
      this.#deliver();
    });

    const error = await new Promise((resolve) => {
      child.on('error', resolve).on('exit', (code, signal) => resolve(exitError(code, signal)));
    });
    clearTimeout(this.#exitTimer);
    this.ready = false;
    this.busy = true;
    await tree.kill();
    for (const socket of all) socket.resume();
    await lastOutput(all, Promise.all(closed));
    leaveExit();
    this.slot.detach();
    this.#die(this.#cause ?? { error });
  }

  /** Passes on what the child's tree writes straight to a descriptor. */
  #relay(stream: 'stdout' | 'stderr', socket: Socket): void {
    socket.on('data', (text: Buffer) => {
      const room = this.#owner.receive({ type: 'output', stream, text });
      if (!room || !this.ready) return;
      socket.pause();
      void room.then(() => socket.resume());
    });
  }

  #send(request: ToChild): void {
    for (const part of toFrame(request)) this.#spawned?.sockets.requests.write(part);
  }

  #deliver(): void {
    for (let frame = this.#next(); frame; frame = this.#next()) {
      if (frame.type === 'sample') this.#mirror.take(frame);
      else if (frame.type === 'text') this.#mirror.gauge(frame.gauge).offer(frame.box, frame);
      else if (frame.type === 'spent') this.spent = true;
      else if (frame.type === 'uncaught') this.#cause ??= { error: unpackError(frame.error) };
      else if (frame.type === 'done') this.#done(frame.fault);
      else if (frame.type === 'catchUp') void this.#release();
      else {
        const room = this.#owner.receive(frame);
        if (room) this.#room = room;
      }
    }
  }

  #next(): FromChild | undefined {
    try {
      return this.#dead ? undefined : this.#frames.next();
    } catch (error) {
      this.#cause ??= { error };
      this.#frames.clear();
      this.#end();
      return undefined;
    }
  }

  async #release(): Promise<void> {
    await this.#room;
    this.#spawned?.sockets.messages.write(BYTE);
  }

  #done(fault: [PackedError, loaded: boolean] | undefined): void {
    if (this.#state === 'closing') {
      this.#state = 'closed';
      if (fault) this.#teardownFailed(unpackError(fault[0]));
      // An exit of its own flushes what C's stdio holds.
      this.#exitTimer = setTimeout(() => this.#end(), EXIT_MS).unref();
    } else if (fault) {
      this.#cause ??= { error: unpackError(fault[0]), inSetup: fault[1] };
      this.#end();
    } else {
      this.#state = 'working';
      this.ready = this.#spawned?.process.exitCode === null && !this.#spawned.process.signalCode;
      if (this.ready) this.#owner.ready();
    }
  }

  #end(): void {
    this.ready = false;
    this.busy = true;
    // The tree is listed while its root still leads to the others.
    this.#spawned?.tree.signal('SIGKILL');
  }

  #die({ error, inSetup }: { error: unknown; inSetup?: boolean }): void {
    if (this.#dead) return;
    this.#dead = true;
    if (this.#state === 'loading') this.#owner.died(this.#launcher.loadError(error, inSetup), false);
    else if (this.#state === 'working') this.#owner.died(error, true);
    else if (this.#state === 'closing') this.#teardownFailed(error);
  }

  #teardownFailed(cause: unknown): void {
    this.#owner.receive(this.#launcher.teardownFailure(cause));
  }
}
