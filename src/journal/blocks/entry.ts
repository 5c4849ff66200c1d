// The entry point of the threads that a `BlockSummarizer` starts. Each answers its requests in order.
import { parentPort } from 'node:worker_threads';
import { type SummaryRequest, summarize } from './summary.js';

parentPort?.on('message', (request: SummaryRequest) => parentPort?.postMessage(summarize(request)));
