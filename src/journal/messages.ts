import { reasonOf } from '../display/text/describe.js';
import { plural } from '../display/text/numbers.js';
import { showInvalidBytes } from '../files/encoding.js';

/** Prints a line. A `routine` line is not a warning, so silent mode drops it. */
export type JournalLog = (line: string, routine?: boolean) => void;

/** This many files are named for each kind of warning. The rest are only counted. */
const MAX_NAMED_FILES = 5;

const FOR_WORKERS = {
  settingsChanged: 'the version or the data for the worker has changed',
  data: '`workerData`',
  dataEdited:
    '`workerData` (--data, --set) has changed and `version` has not, so results from before that are kept. ' +
    'To run them again, change `version` (--journal-version)',
  codeEdited:
    'the worker has been edited, and results from before that are kept. ' +
    'To run them again, set `version` or `fresh` (--journal-version, --fresh)',
  declareFile:
    'If the task only reads the file, name it in `inputs` (--reads). ' +
    'If the task writes it, name it in `outputs` (--writes)',
  task: 'task',
  firstItemNumber: 0,
};

const FOR_COMMANDS: typeof FOR_WORKERS = {
  settingsChanged: 'the command, its flags or --journal-version has changed',
  data: 'the command',
  dataEdited:
    'the command has changed and --journal-version has not, so results from before that are kept. ' +
    'To run them again, change --journal-version',
  codeEdited:
    'the script has been edited, and results from before that are kept. ' +
    'To run them again, add --fresh or --journal-version',
  declareFile:
    'If the command only reads the file, name it with --reads. If the command writes it, name it with --writes',
  task: 'command',
  firstItemNumber: 1,
};

/** The warnings and errors of one journal, each of which names its file. */
export class JournalMessages {
  /** The phrases that differ between a worker and a command. */
  readonly wording: typeof FOR_WORKERS;
  /** Such as `journal photos.journal`. */
  readonly #name: string;
  readonly #log: JournalLog;
  readonly #warnedTopics = new Set<string>();
  /** For each problem, the files that have it. */
  readonly #files = new Map<string, Set<string>>();

  constructor(path: string, log: JournalLog, isCommand = false, isCache = false) {
    this.wording = isCommand ? FOR_COMMANDS : FOR_WORKERS;
    this.#name = `${isCache ? 'cache' : 'journal'} ${path}`;
    const heading = `${isCache ? 'Cache' : 'Journal'} ${path}`;
    this.#log = (text, routine) => log(`${heading}: ${showInvalidBytes(text)}`, routine);
  }

  inform(text: string): void {
    this.#log(text, true);
  }

  /** Prints only the first warning on each topic. */
  warn(text: string, topic = text): void {
    if (this.#warnedTopics.has(topic)) return;
    this.#warnedTopics.add(topic);
    this.#log(text);
  }

  /** Warns that a file has a problem. The advice is printed with the first such file. */
  warnOfFile(file: string, problem: string, advice = ''): void {
    const files = this.#files.get(problem) ?? new Set();
    if (files.has(file)) return;
    this.#files.set(problem, files.add(file));
    if (files.size === 1 && advice) this.warn(`${file} ${problem}. ${advice}`);
    else if (files.size <= MAX_NAMED_FILES) this.warn(`${file} ${problem}`);
  }

  /** Says how many files `warnOfFile` has not named. */
  countUnnamedFiles(): void {
    for (const [problem, { size }] of this.#files) {
      if (size > MAX_NAMED_FILES)
        this.warn(`each of ${plural(size - MAX_NAMED_FILES, 'more file')} ${problem}`);
    }
  }

  /** An error that reads "Cannot ACTION the journal PATH: CAUSE". */
  error(action: string, cause: unknown): Error {
    return new Error(`Cannot ${action} the ${this.#name}: ${reasonOf(cause)}`, { cause });
  }

  /** Runs `step`, and turns whatever it throws into such an error. */
  attempt<Result>(action: string, step: () => Result): Result {
    try {
      return step();
    } catch (cause) {
      throw this.error(action, cause);
    }
  }
}
