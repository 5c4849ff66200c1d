import { type MessagePort, workerData } from 'node:worker_threads';
import { cloneFailure, type PackedError, packError } from '../wire/errors.js';
import type { Note, Report, Request, ThreadEvent } from '../wire/messages.js';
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

async function start({ file, name, port, slot }: Request & { type: 'start' }): Promise<void> {
  const outlet = new Outlet(new Slot(slot), (speech) => {
    outlet.slot.reserve(speech);
    port.postMessage(speech);
  });
  redirectStdio(outlet.say);
  const module = await loadWorker(file, name);
  await module.setup?.(workerData);
  const executor = new Executor(module.work, outlet, (report) => sendReport(port, report), packError);
  port.on('message', () => executor.wake());
  thread = { module, outlet, executor };
}

/** The function that piscina calls. A batch gives the ms it took; `start` and `stop` give their error, if any. */
export default async function handle(request: Request): Promise<number | PackedError | undefined> {
  if (request.type === 'run') {
    if (request.routes !== undefined) thread.outlet.setRoutes(request.routes);
    return thread.executor.run(request.order);
  }
  try {
    await (request.type === 'start' ? start(request) : thread.module.teardown?.());
    return undefined;
  } catch (error) {
    return packError(error);
  }
}
