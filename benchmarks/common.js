import { setTimeout as delay } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

/** Functions that take an item alone, so that every pool can run them. */
export const WORK = fileURLToPath(new URL('workers/work.js', import.meta.url));
/** Functions that report as they work. */
export const REPORTS = fileURLToPath(new URL('workers/reports.js', import.meta.url));
export const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));

export const range = (length) => Array.from({ length }, (_, at) => at);

export function* count(length) {
  for (let at = 0; at < length; at++) yield at;
}

export async function timed(action) {
  const startedAt = performance.now();
  const result = await action();
  return { ms: performance.now() - startedAt, result };
}

/** Times `use` of a piscina, from the start of its threads to their end. */
export async function timePiscina(options, use) {
  const { Piscina } = await import('piscina');
  return timed(async () => {
    const { threads = 2, ...rest } = options;
    const pool = new Piscina({ filename: WORK, minThreads: threads, maxThreads: threads, ...rest });
    const result = await use(pool);
    await pool.destroy();
    return result;
  });
}

/** Times `map` from its call to its result. It loads piscina first, as `timePiscina` does. */
export async function timeMap(worker, items, options) {
  const [{ map }] = await Promise.all([import('threadboard'), import('piscina')]);
  return timed(() => map(worker, items, { concurrency: 2, ...options }));
}

export const oneByOne = (pool, items) => Promise.all(items.map((item) => pool.run(item)));

export async function inBatches(pool, items, size = 2000) {
  const starts = range(Math.ceil(items.length / size)).map((at) => at * size);
  const batches = await oneByOne(
    pool,
    starts.map((start) => items.slice(start, start + size)),
  );
  return [].concat(...batches);
}

export async function openPoolifier(name) {
  const { FixedThreadPool } = await import('poolifier');
  const pool = new FixedThreadPool(2, fileURLToPath(new URL('workers/poolifier.js', import.meta.url)));
  if (!pool.info.ready) await new Promise((resolve) => pool.emitter.once('ready', resolve));
  // poolifier's `destroy` sometimes never settles, and the process would then end without its result.
  const close = () => Promise.race([pool.destroy(), delay(100)]);
  return { run: (item) => pool.execute(item, name), close };
}

/** Each opens a pool of two threads that runs one export of `WORK`. */
const POOLS = {
  threadboard: async (name) => new (await import('threadboard')).Pool(WORK, { name, concurrency: 2 }),
  async piscina(name) {
    const pool = new (await import('piscina')).Piscina({
      filename: WORK,
      name,
      minThreads: 2,
      maxThreads: 2,
    });
    return { run: (item) => pool.run(item), close: () => pool.destroy() };
  },
  poolifier: openPoolifier,
};

/** Calls `use` with a pool of that library, once `warmUp` has had its threads start and its code compile. */
export async function withWarmPool(library, name, warmUp, use) {
  const pool = await POOLS[library](name);
  await warmUp(pool);
  const result = await use(pool);
  await pool.close();
  return result;
}
