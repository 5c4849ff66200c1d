import type { WorkerOptions } from '../../engines/engine.js';
import { differenceOf, identify, type WorkerIdentity } from '../identity.js';
import type { ServerIdentity } from '../protocol.js';

const SERVER_OPTIONS = [
  'workerData',
  'resourceLimits',
  'maxItemsPerThread',
  'minThreads',
  'gracePeriod',
  'env',
  'execArgv',
] as const;

/** Prints `text`, unless a warning with the same `subject` has been printed. */
export type PrintWarning = (text: string, subject?: string) => void;

/** Warns a caller when the servers do something other than what it asked for. */
export class MismatchWarnings {
  readonly warn: PrintWarning;
  readonly #queue: string;
  readonly #worker: WorkerOptions;
  /** The worker that the caller names, or else the worker of the first server to answer. */
  #expected: WorkerIdentity | undefined;

  constructor(queue: string, worker: WorkerOptions, warn: PrintWarning) {
    this.warn = warn;
    this.#queue = queue;
    this.#worker = worker;
  }

  checkOptions(): void {
    const given: string[] = SERVER_OPTIONS.filter((name) => this.#worker[name] !== undefined);
    if (!this.#worker.defaultConcurrency) given.unshift('concurrency');
    if (given.length === 0) return;
    const names = new Intl.ListFormat('en-GB').format(given.map((name) => `\`${name}\``));
    const [have, them] = given.length === 1 ? ['has', 'it'] : ['have', 'them'];
    this.warn(`${names} ${have} no effect on a cluster's servers: give ${them} to \`serve\``);
  }

  /** Checks a server that has taken a chunk. `callName` is the export that the chunk's call names. */
  checkServer({ host, worker: actual }: ServerIdentity, callName: string | undefined): void {
    const { file, name } = this.#worker;
    this.#expected ??= file ? identify(file, name) : name === 'default' ? actual : { ...actual, name };
    const difference = differenceOf(actual, { ...this.#expected, name: callName ?? this.#expected.name });
    if (!difference) return;
    const who = file || name !== 'default' ? '' : 'unlike another, ';
    this.warn(`${who}the server ${host} of the queue ${this.#queue} runs ${difference}`, difference);
  }
}
