import { type MessagePort, workerData } from 'node:worker_threads';
import { cloneFailure, packError } from '../wire/errors.js';
import type { Fault, Note, Report, Request, ThreadEvent } from '../wire/messages.js';
import { Slot } from '../wire/slot.js';
import { Executor } from './executor.js';
import { loadWorker, type WorkerModule } from './load.js';
import { Outlet } from './outlet.js';
import { redirectStdio } from './stdio.js';

let thread: { module: WorkerModule; outlet: Outlet; executor: Executor };

/** Sends a report. A result that cannot be cloned fails its own item, and no other. */
function sendReport(port: MessagePort, report: Report): void {
  const send = (event: ThreadEvent): void => port.postMessage(event);
  try {
    send({ type: 'settled', report });
  } catch {
    const notes = new Map<number, Note>(report.notes.map((note) => [note.position, note]));
    const values = report.values.map((value, offset) => {
      const cause = cloneFailure(value);
      if (!cause) return value;
      const position = report.from + offset;
      const note = notes.get(position) ?? { position, ms: 0, fields: {} };
      notes.set(position, { ...note, failure: { kind: 'uncloneable', cause } });
      return undefined;
    });
    const ordered = [...notes.values()].sort((a, b) => a.position - b.position);
    send({ type: 'settled', report: { ...report, values, notes: ordered } });
  }
}

async function callHook(hook: 'setup' | 'teardown', call: () => unknown): Promise<Fault | undefined> {
  try {
    await call();
    return undefined;
  } catch (error) {
    return { error: packError(error), hook };
  }
}

async function start({ file, name, port, slot }: Request & { type: 'start' }): Promise<Fault | undefined> {
  const outlet = new Outlet(new Slot(slot), (speech) => {
    outlet.slot.reserve(speech);
    port.postMessage(speech);
  });
  redirectStdio(outlet.say);
  const module = await loadWorker(file, name);
  const executor = new Executor(module.work, outlet, (report) => sendReport(port, report), packError);
  port.on('message', () => executor.wake());
  thread = { module, outlet, executor };
  return callHook('setup', () => module.setup?.(workerData));
}

/** The function that piscina calls. A batch gives the ms it took; `start` and `stop` give their fault, if any. */
export default function handle(request: Request): Promise<number | Fault | undefined> {
  if (request.type === 'start') return start(request).catch((error) => ({ error: packError(error) }));
  if (request.type === 'stop') return callHook('teardown', () => thread.module.teardown?.());
  if (request.routes !== undefined) thread.outlet.setRoutes(request.routes);
  return thread.executor.run(request.order);
}
