import { BATCH_RULES, POOL_RULES, type PoolOptions, type RunOptions, TASK_RULES } from './options.js';

type AnyOptions = PoolOptions & RunOptions;
type Name = keyof AnyOptions;

/** The public calls that take options. */
export type PublicCall =
  'map' | 'mapFile' | 'stream' | 'mapAsync' | 'streamAsync' | 'pool.run' | 'pool.map' | 'pool.stream';

const NEED_WORKERS: readonly Name[] = [
  'name',
  'workerData',
  'resourceLimits',
  'env',
  'execArgv',
  'maxItemsPerThread',
  'minThreads',
  'hookTimeout',
  'engine',
  'batchSize',
  'transfer',
];

/** Where an option belongs, if `method` does not honour it. A value that asks for what happens anyway is honoured. */
function whereItBelongs(name: Name, options: AnyOptions, method: PublicCall): string | undefined {
  const value = options[name];
  const streams = method.includes('stream');
  if (method.startsWith('pool.') && name in POOL_RULES && name !== 'name') return 'pass it to `new Pool`';
  if (method === 'pool.run')
    return name in TASK_RULES || name === 'name' ? undefined : 'it is an option of `map` or `stream`';
  // A journal compares `workerData` from run to run, whatever runs the work.
  if (method.endsWith('Async') && NEED_WORKERS.includes(name) && !(name === 'workerData' && options.journal))
    return 'it is an option of `map` and `stream`, which run the work on other threads';
  if (name === 'job') return 'it is an option of `pool.run`';
  if (name === 'maxQueue') return 'it limits the calls of `pool.run`, so pass it to `new Pool`';
  if (name === 'transfer' && Array.isArray(value))
    return 'a list is for `pool.run`, so pass a function that returns the list for an item';
  if (streams && name === 'stopOnError' && value)
    return 'it is an option of `map`; to stop a stream at a failure, `break` out of the loop';
  if (!streams && method !== 'mapFile' && (name === 'backpressure' || (name === 'ordered' && !value)))
    return 'it is an option of `stream`';
  return undefined;
}

/** Warns once of each option that has no effect where it was given. */
export class IgnoredOptions {
  readonly #log: (text: string) => void;
  /** What `new Pool` was given. One object may serve a pool and its calls, and that gets no warning. */
  readonly #poolOptions: AnyOptions;
  /** The options that `new Pool` was given but that belong to its calls. */
  #misplaced: Name[];
  readonly #warned = new Set<string>();

  constructor(log: (text: string) => void, poolOptions: AnyOptions = {}) {
    this.#log = log;
    this.#poolOptions = { ...poolOptions };
    this.#misplaced = (Object.keys(BATCH_RULES) as Name[]).filter((name) => poolOptions[name] !== undefined);
  }

  check(options: AnyOptions, method: PublicCall): void {
    for (const key in options) {
      const name = key as Name;
      if (options[name] === undefined || options[name] === this.#poolOptions[name]) continue;
      const advice = whereItBelongs(name, options, method);
      if (advice === undefined || this.#warned.has(name)) continue;
      this.#warned.add(name);
      this.#log(`threadboard: \`${method}\` ignores \`${name}\`; ${advice}`);
    }
    if (this.#misplaced.length > 0)
      this.#checkPool(options, method === 'pool.run' ? TASK_RULES : BATCH_RULES);
  }

  /** An option of the pool is known to be misplaced only once a call comes without it. */
  #checkPool(options: AnyOptions, rules: object): void {
    const ignored = this.#misplaced.filter((name) => name in rules && options[name] === undefined);
    if (ignored.length === 0) return;
    this.#misplaced = [];
    const names = ignored.map((name) => `\`${name}\``).join(', ');
    this.#log(`threadboard: \`new Pool\` ignores ${names}; pass that to each \`run\`, \`map\` or \`stream\``);
  }
}
