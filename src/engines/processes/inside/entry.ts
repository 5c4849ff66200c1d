import { isMainThread } from 'node:worker_threads';
import { runHelper } from './helper.js';
import { main } from './main.js';

// A child and its helper thread both start from this file.
if (isMainThread) main(__filename);
else runHelper();
