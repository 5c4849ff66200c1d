// A busy thread runs no callback, so it cannot be asked for its stack with a message. The inspector interrupts it
// instead, even in an endless loop, a regular expression or `Atomics.wait`. The session lies within this process, and
// opens no port. `Debugger.pause` would also answer, but a paused thread cannot be terminated.

import type { Session } from 'node:inspector';
import { afterWaiting } from '../../base/deadline.js';

/**
 * Where a worker is. `'awaiting'` means that it runs no code, and `'native'` that it is in a call that the inspector
 * cannot interrupt. It is undefined if the runtime cannot tell.
 */
export type WorkerStack = { readonly frames: string } | 'awaiting' | 'native' | undefined;

/** A worker that has not answered after this many ms is inside a native call. */
const ANSWER_MS = 1000;

/** Node's own formatting applies source maps. A user's `prepareStackTrace` could throw, hang or return anything. */
const EXPRESSION = `(() => {
  const { stackTraceLimit, prepareStackTrace } = Error;
  try {
    Error.stackTraceLimit = 40;
    Error.prepareStackTrace = undefined;
    return new Error().stack;
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
    Error.prepareStackTrace = prepareStackTrace;
  }
})()`;
/** The error's heading, and the expression's own two frames. */
const OWN_LINES = 3;
const EVALUATE = { expression: EXPRESSION, silent: true, disableBreaks: true };

type Answer = (evaluated?: { result?: { value?: unknown } }) => void;

/**
 * A session that is attached to every thread. It opens at the first question and stays open, because Node keeps about
 * 9 kB for each time that a session attaches to a thread.
 */
class ThreadSession {
  readonly #session = newSession();
  /** The inspector's id for each thread. */
  readonly #targets = new Map<number, string>();
  readonly #questions = new Map<number, { target: string; answer: Answer }>();
  #lastQuestion = 0;

  constructor() {
    const session = this.#session;
    session.connect();
    session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
      // Only the title, such as `[worker 3]`, has the thread's id.
      this.#targets.set(Number(/\d+/.exec(workerInfo.title)), sessionId);
    });
    session.on('NodeWorker.detachedFromWorker', ({ params: { sessionId } }) => {
      for (const [threadId, target] of this.#targets)
        if (target === sessionId) this.#targets.delete(threadId);
      for (const [id, { target }] of this.#questions) if (target === sessionId) this.#answer(id);
    });
    session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => {
      const { id, result } = JSON.parse(params.message);
      this.#answer(id, result);
    });
    session.post('NodeWorker.enable', { waitForDebuggerOnStart: false });
  }

  ask(threadId: number, answer: Answer): void {
    const target = this.#targets.get(threadId);
    if (target === undefined) return void answer();
    const id = ++this.#lastQuestion;
    const message = JSON.stringify({ id, method: 'Runtime.evaluate', params: EVALUATE });
    this.#questions.set(id, { target, answer });
    this.#session.post('NodeWorker.sendMessageToWorker', { sessionId: target, message });
  }

  #answer(id: number, evaluated?: Parameters<Answer>[0]): void {
    this.#questions.get(id)?.answer(evaluated);
    this.#questions.delete(id);
  }
}

let threadSession: ThreadSession | undefined;

/** The stack of a thread that the main thread has started. It never rejects. */
export function stackOfThread(threadId: number): Promise<WorkerStack> {
  return awaitAnswer((answer) => {
    threadSession ??= new ThreadSession();
    threadSession.ask(threadId, answer);
  });
}

/** Whether the threads that this main thread starts may call `stackOfMainThread`. Where they may not, Node aborts. */
export function canShareInspector(): boolean {
  return !process.permission && !process.versions.electron;
}

/** The stack of this process's main thread, for another thread to call. It never rejects. */
export async function stackOfMainThread(): Promise<WorkerStack> {
  let session: Session | undefined;
  const stack = await awaitAnswer((answer) => {
    session = newSession();
    session.connectToMainThread();
    session.post('Runtime.evaluate', EVALUATE, (_, evaluated) => answer(evaluated));
  });
  // If this kind of session is open at the exit, Node prints that it is waiting for a debugger.
  session?.disconnect();
  return stack;
}

function newSession(): Session {
  return new (process.getBuiltinModule('node:inspector').Session)();
}

async function awaitAnswer(ask: (answer: Answer) => void): Promise<WorkerStack> {
  // These runtimes have a `node:inspector` that lacks the parts used here.
  if (process.versions.bun || process.versions.deno) return undefined;
  let stopWaiting: (() => void) | undefined;
  try {
    return await new Promise<WorkerStack>((resolve) => {
      stopWaiting = afterWaiting(ANSWER_MS, () => resolve('native'));
      ask((evaluated) => resolve(toStack(evaluated?.result?.value)));
    });
  } catch {
    // Node was built without the inspector, or its permission model forbids it.
    return undefined;
  } finally {
    stopWaiting?.();
  }
}

function toStack(text: unknown): WorkerStack {
  if (typeof text !== 'string') return undefined;
  const frames = text.split('\n').slice(OWN_LINES).join('\n');
  // Node's own timers and sockets run while a task awaits.
  return /^ +at (?!.*\bnode:)/m.test(frames) ? { frames } : 'awaiting';
}
