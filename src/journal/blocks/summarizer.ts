import { Worker } from 'node:worker_threads';
import { packageRequire } from '../../base/lazy.js';
import type { RecordBlock } from '../../files/records.js';
import type { BlockSummary, SummaryRequest } from './summary.js';

/** Two threads summarize records faster than the main thread can look them up. */
const THREADS = 2;
/** The threads start only after this many records, because a small file is done before they would be ready. */
const MIN_RECORDS = 5000;
const BLOCKS_AHEAD = 8;

/** A block of records, with its summary if it has one. */
export interface SummarizedBlock extends RecordBlock {
  readonly summary?: BlockSummary | undefined;
}

/** One helper thread. If it cannot start or it dies, it gives no summaries, which only makes the run slower. */
class SummaryThread {
  #worker: Worker | undefined;
  readonly #waiting: ((summary: BlockSummary | undefined) => void)[] = [];

  constructor() {
    try {
      // The program's own loaders and preloaded modules are of no use here.
      this.#worker = new Worker(packageRequire().resolve('#journal-keys'), { execArgv: [], env: {} })
        .on('message', (summary) => this.#onSummary(summary))
        .on('messageerror', () => this.close())
        .on('error', () => this.close());
    } catch {
      this.close();
    }
  }

  summarize(request: SummaryRequest): Promise<BlockSummary | undefined> | undefined {
    this.#worker?.ref();
    this.#worker?.postMessage(request);
    return this.#worker && new Promise((resolve) => this.#waiting.push(resolve));
  }

  close(): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
    for (const resolve of this.#waiting.splice(0)) resolve(undefined);
  }

  #onSummary(summary: BlockSummary | undefined): void {
    this.#waiting.shift()?.(summary);
    // An idle thread must not keep the process alive, in case the caller abandons its stream.
    if (this.#waiting.length === 0) this.#worker?.unref();
  }
}

/**
 * Parses and hashes the records of a big file on helper threads.
 *
 * The pool's workers cannot do this, because a key is needed before its item is sent, and in input order.
 */
export class BlockSummarizer {
  readonly #settings: () => Omit<SummaryRequest, 'syntax' | 'texts'>;
  readonly #threads: SummaryThread[] = [];
  #records = 0;
  #requests = 0;
  #isClosed = false;

  constructor(settings: () => Omit<SummaryRequest, 'syntax' | 'texts'>) {
    this.#settings = settings;
  }

  /** Passes the blocks on in order, and reads some ahead so that the threads stay busy. */
  read(blocks: AsyncIterator<RecordBlock>): AsyncIterator<SummarizedBlock> {
    const ahead: Promise<IteratorResult<SummarizedBlock>>[] = [];
    let pendingReads = 0;
    const readBlock = async (): Promise<IteratorResult<SummarizedBlock>> => {
      pendingReads++;
      const next = await blocks.next().finally(() => pendingReads--);
      if (next.done) return next;
      const block = next.value;
      return {
        value: { ...block, explain: block.explain.bind(block), summary: await this.#summarize(block) },
      };
    };
    return {
      next: () => {
        while (ahead.length <= (this.#threads.length > 0 ? BLOCKS_AHEAD : 0)) {
          const reading = readBlock();
          // A read error is reported when its turn comes, and not at all if the batch ends before that.
          reading.catch(() => {});
          ahead.push(reading);
        }
        return ahead.shift() as Promise<IteratorResult<SummarizedBlock>>;
      },
      return: async () => {
        const closing = blocks.return?.().catch(() => {});
        // An async iterator closes only after its pending reads, which may never end.
        if (pendingReads === 0) await closing;
        return { done: true, value: undefined };
      },
    };
  }

  close(): void {
    this.#isClosed = true;
    for (const thread of this.#threads) thread.close();
  }

  #summarize({ syntax, texts }: RecordBlock): Promise<BlockSummary | undefined> | undefined {
    this.#records += texts.length;
    if (this.#records < MIN_RECORDS || this.#isClosed) return undefined;
    const turn = this.#requests++ % THREADS;
    this.#threads[turn] ??= new SummaryThread();
    return this.#threads[turn].summarize({ syntax, texts, ...this.#settings() });
  }
}
