import type { WorkerOptions } from '../../engines/engine.js';
import { differenceOf, identify, type WorkerIdentity } from '../identity.js';
import type { ServerIdentity } from '../protocol.js';

const SERVER_OPTIONS = [
  'workerData',
  'resourceLimits',
  'maxItemsPerThread',
  'minThreads',
  'gracePeriod',
  'hookTimeout',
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

  /**
   * Checks a server that has taken a chunk. `callName` is the export that the chunk's call names. A defined worker
   * stands for one function, so if the server runs another one, this returns the reason to fail instead of warning.
   */
  checkServer({ host, worker }: ServerIdentity, callName: string | undefined): string | undefined {
    const { file, name, loadOptions } = this.#worker;
    const defined = callName === undefined ? loadOptions?.defined : undefined;
    const actual = defined?.isOnlyExport && worker.name === 'default' ? { ...worker, name } : worker;
    this.#expected ??= file ? identify(file, name) : name === 'default' ? actual : { ...actual, name };
    const difference = differenceOf(actual, { ...this.#expected, name: callName ?? this.#expected.name });
    if (!difference) return undefined;
    const server = `server ${host} of the queue ${this.#queue}`;
    if (defined && actual.name !== name) return `The ${server} runs another function: ${difference}`;
    const who = file || name !== 'default' ? '' : 'unlike another, ';
    this.warn(`${who}the ${server} runs ${difference}`, difference);
    return undefined;
  }
}
