import { anObject, check } from '../base/check.js';
import { READ_RULES, type ReadOptions } from '../files/options.js';
import { aPath, pathOf } from '../files/path.js';
import { readItems } from '../files/read-items.js';
import { refuseOverwrite } from '../files/writers/overwrite.js';
import { BatchError, type TaskError } from '../schedule/errors.js';
import type { BatchOptions, MoreItems } from '../schedule/options.js';
import { closeAfterBatch, resolveOptions } from './map.js';
import { openModule } from './open.js';
import type { OpenPool } from './open-pool.js';
import type { PoolOptions } from './options.js';
import { OutcomeStream } from './outcome-stream.js';
import { OutcomeWriter } from './outcome-writer.js';
import type { DataOf, ItemOf, ResultOf, UnknownWorker, WorkerFunction, WorkerSource } from './types.js';

/** A `BatchError` holds this many failures, so that memory stays flat however many records fail. */
const MAX_ERRORS = 100;

interface FileTotals {
  /** How many records were read. */
  read: number;
  /** How many lines were written. */
  written: number;
  /** The sums of `job.count`. */
  counters: Record<string, number>;
}

function splitOptions(options: object): [ReadOptions, PoolOptions & BatchOptions] {
  const entries = Object.entries(options);
  return [
    Object.fromEntries(entries.filter(([name]) => name in READ_RULES)),
    Object.fromEntries(entries.filter(([name]) => !(name in READ_RULES))),
  ];
}

async function writeRecords(
  pool: OpenPool,
  items: AsyncIterable<unknown>,
  path: string,
  options: BatchOptions,
): Promise<FileTotals> {
  const { stopOnError = true } = options;
  const errors: TaskError[] = [];
  let failed = 0;
  let outcomes: OutcomeStream | undefined;
  const writer = new OutcomeWriter(
    pool,
    { ...options, stopOnError },
    {
      syntax: { format: 'records' },
      path,
      input: {},
      onClosed: () => outcomes?.windDown(),
      onFailure(error) {
        if (++failed <= MAX_ERRORS) errors.push(error);
      },
    },
  );
  let finished = false;
  try {
    outcomes = new OutcomeStream(
      pool,
      items,
      { ...options, ...writer.batchOptions },
      { failFast: stopOnError },
    );
    await outcomes.visitEach((settled) => writer.write(settled));
    finished = true;
  } finally {
    await writer.end(finished);
  }
  errors.sort((a, b) => a.index - b.index);
  if (failed > 0) throw new BatchError(errors, [], stopOnError, failed);
  return { ...writer.totals, counters: {} };
}

/**
 * Runs a worker over the records of a file, and writes the results as JSON Lines, with gzip for a name that ends in
 * `.gz`. A result of `undefined` or `null` writes nothing, and an array writes a line for each entry. If a record
 * fails, it rejects with a `BatchError`.
 */
export async function mapFile<W extends WorkerFunction = UnknownWorker>(
  worker: WorkerSource<W>,
  input: string | URL,
  output: string | URL,
  options: PoolOptions<DataOf<W>> &
    BatchOptions<ItemOf<W>, ResultOf<W>, MoreItems<ItemOf<W>>> &
    ReadOptions = {},
): Promise<FileTotals> {
  check('input', input, aPath);
  check('output', output, aPath);
  check('options', options, anObject);
  const [readOptions, workOptions] = splitOptions(options);
  const items = readItems(input, readOptions);
  const pool = openModule(worker, workOptions);
  try {
    const { journal } = workOptions;
    const path = pathOf(output);
    refuseOverwrite('`mapFile`', path, [
      [pathOf(input), 'the input'],
      [pool.identity(workOptions.name).file, 'the worker'],
      [typeof journal === 'object' ? journal.path : journal, 'the journal'],
      [workOptions.trace, 'the trace'],
    ]);
    return await writeRecords(pool, items, path, resolveOptions(pool, workOptions, 'mapFile'));
  } finally {
    await closeAfterBatch(pool, workOptions);
  }
}
