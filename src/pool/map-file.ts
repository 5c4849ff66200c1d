import { aBoolean, anObject, check } from '../base/check.js';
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
import { Resume } from './resume/resume.js';
import type { OutputProgress } from './resume/state.js';
import { earlierErrors } from './resume/tally.js';
import type { DataOf, ItemOf, ResultOf, UnknownWorker, WorkerFunction, WorkerSource } from './types.js';

/** A `BatchError` holds this many failures, so that memory stays flat however many records fail. */
const MAX_ERRORS = 100;

interface ResumeOption {
  /** Keeps how far the run has got in `OUTPUT.resume`, and goes on from there. @defaultValue false */
  resume?: boolean | undefined;
}

interface FileTotals {
  /** How many records were read. */
  read: number;
  /** How many lines were written. */
  written: number;
  /** The sums of `job.count`. */
  counters: Record<string, number>;
}

interface RunReport {
  readonly progress: OutputProgress;
  /** The first failures of this run, and how many there were. */
  readonly errors: TaskError[];
  readonly failed: number;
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
  resume: Resume | undefined,
): Promise<RunReport> {
  const errors: TaskError[] = [];
  let failed = 0;
  let outcomes: OutcomeStream | undefined;
  const writer = new OutcomeWriter(pool, options, {
    syntax: { format: 'records' },
    path,
    resume,
    input: {},
    onClosed: () => outcomes?.windDown(),
    onFailure(error) {
      if (++failed <= MAX_ERRORS) errors.push(error);
    },
  });
  let finished = false;
  try {
    const batchOptions = { ...options, ...writer.batchOptions };
    outcomes = new OutcomeStream(pool, items, batchOptions, { failFast: options.stopOnError });
    await outcomes.visitEach((settled) => writer.write(settled));
    finished = true;
  } finally {
    await writer.end(finished);
  }
  return { progress: writer.progress, errors: errors.sort((a, b) => a.index - b.index), failed };
}

/** Throws if a record has failed, in this run or an earlier one. */
function conclude(report: RunReport, earlier: OutputProgress | undefined, stopOnError: boolean): FileTotals {
  const errors = [...(earlier ? earlierErrors(earlier) : []), ...report.errors].slice(0, MAX_ERRORS);
  const failed = (earlier?.failed ?? 0) + report.failed;
  if (failed > 0) throw new BatchError(errors, [], stopOnError && report.failed > 0, failed);
  const { read, written, counters } = report.progress;
  return { read, written, counters };
}

function checkResumable({ journal, expand, ordered }: BatchOptions): void {
  if (journal !== undefined) throw new TypeError('Use `resume` or `journal`, not both');
  const obstacle = (expand && '`expand`') || (ordered === false && '`ordered: false`');
  if (obstacle)
    throw new TypeError(`\`resume\` cannot continue a batch with ${obstacle}; use \`journal\` instead`);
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
    ReadOptions &
    ResumeOption = {},
): Promise<FileTotals> {
  check('input', input, aPath);
  check('output', output, aPath);
  check('options', options, anObject);
  const { resume: resumes = false, ...others } = options;
  check('resume', resumes, aBoolean);
  const [readOptions, workOptions] = splitOptions(others);
  const items = readItems(input, readOptions);
  const [inputPath, outputPath] = [pathOf(input), pathOf(output)];
  const pool = openModule(worker, workOptions);
  let resume: Resume | undefined;
  try {
    const { journal, trace, name, stopOnError = true } = workOptions;
    const batch = { ...resolveOptions(pool, workOptions, 'mapFile'), stopOnError };
    const identity = pool.identity(name);
    refuseOverwrite('`mapFile`', outputPath, [
      [inputPath, 'the input'],
      [identity.file, 'the worker'],
      [typeof journal === 'object' ? journal.path : journal, 'the journal'],
      [trace, 'the trace'],
    ]);
    if (resumes) {
      checkResumable(batch);
      const settings = { ...readOptions, outputFormat: 'records' };
      resume = await Resume.open(
        outputPath,
        { input: { files: [inputPath] }, settings, identity },
        '`journal`',
      );
    }
    const earlier = resume?.earlier;
    const report =
      earlier?.status === 'finished'
        ? { progress: earlier, errors: [], failed: 0 }
        : await writeRecords(pool, items, outputPath, batch, resume);
    return conclude(report, earlier, stopOnError);
  } finally {
    resume?.close();
    await closeAfterBatch(pool, workOptions);
  }
}
