// A busy thread runs no callback, so it cannot be asked for its stack with a message. The inspector interrupts it
// instead, even in an endless loop, a regular expression or `Atomics.wait`. The session lies within this process, opens
// no port, and lasts for one question. `Debugger.pause` would also answer, but a paused thread cannot be terminated.

import type { Session } from 'node:inspector';

/**
 * Where a worker is. `'awaiting'` means that it runs no code, and `'native'` that it is in a call that the inspector
 * cannot interrupt. It is undefined if the runtime cannot tell.
 */
export type WorkerStack = { readonly frames: string } | 'awaiting' | 'native' | undefined;

/** A worker that has not answered after this many ms is inside a native call. */
const ANSWER_MS = 1000;
/** A wait is timed in this many steps, so that a thread that was blocked does not blame the worker. */
const WAIT_STEPS = 4;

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

/** The stack of a worker thread of this process. It never rejects. */
export function stackOfThread(threadId: number): Promise<WorkerStack> {
  return inspect('connect', (session, answer) => {
    let target: string | undefined;
    session.on('NodeWorker.attachedToWorker', ({ params: { sessionId, workerInfo } }) => {
      // Only the title, such as `[worker 3]`, has the thread's id.
      if (Number(/\d+/.exec(workerInfo.title)) !== threadId) return;
      target = sessionId;
      const message = JSON.stringify({ id: 1, method: 'Runtime.evaluate', params: EVALUATE });
      // This listener may run in an interrupt of the inspector's own code.
      queueMicrotask(() => post(session, sessionId, message, answer));
    });
    session.on('NodeWorker.receivedMessageFromWorker', ({ params }) => {
      if (params.sessionId === target) answer(JSON.parse(params.message).result);
    });
    session.on('NodeWorker.detachedFromWorker', ({ params }) => params.sessionId === target && answer());
    session.post('NodeWorker.enable', { waitForDebuggerOnStart: false }, () => target ?? answer());
  });
}

/** Whether the threads that this main thread starts may call `stackOfMainThread`. Where they may not, Node aborts. */
export function canShareInspector(): boolean {
  return !process.permission && !process.versions.electron;
}

/** The stack of this process's main thread, for another thread to call. It never rejects. */
export function stackOfMainThread(): Promise<WorkerStack> {
  return inspect('connectToMainThread', (session, answer) =>
    session.post('Runtime.evaluate', EVALUATE, (_, result) => answer(result)),
  );
}

function post(session: Session, sessionId: string, message: string, answer: Answer): void {
  try {
    session.post('NodeWorker.sendMessageToWorker', { sessionId, message }, (error) => error && answer());
  } catch {
    // The session has ended meanwhile.
  }
}

async function inspect(
  connect: 'connect' | 'connectToMainThread',
  ask: (session: Session, answer: Answer) => void,
): Promise<WorkerStack> {
  // These runtimes have a `node:inspector` that lacks the parts used here.
  if (process.versions.bun || process.versions.deno) return undefined;
  let session: Session | undefined;
  let timer: NodeJS.Timeout | undefined;
  try {
    const inspector = process.getBuiltinModule('node:inspector');
    const opened = new inspector.Session();
    opened[connect]();
    session = opened;
    return await new Promise<WorkerStack>((resolve) => {
      let steps = 0;
      const step = (): unknown => (++steps === WAIT_STEPS ? resolve('native') : timer?.refresh());
      timer = setTimeout(step, ANSWER_MS / WAIT_STEPS).unref();
      ask(opened, (evaluated) => resolve(toStack(evaluated?.result?.value)));
    });
  } catch {
    // Node was built without the inspector, or its permission model forbids it.
    return undefined;
  } finally {
    clearTimeout(timer);
    session?.disconnect();
  }
}

function toStack(text: unknown): WorkerStack {
  if (typeof text !== 'string') return undefined;
  const frames = text.split('\n').slice(OWN_LINES).join('\n');
  // Node's own timers and sockets run while a task awaits.
  return /^ +at (?!.*\bnode:)/m.test(frames) ? { frames } : 'awaiting';
}
