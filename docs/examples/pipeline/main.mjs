// node main.mjs url...
import { Board, stream, streamAsync } from 'threadboard';

const urls = process.argv.slice(2);
const board = new Board();

async function download(url, job) {
  const response = await fetch(url, { signal: job.signal });
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return { url, bytes: Buffer.from(await response.arrayBuffer()) };
}

async function* successes(outcomes) {
  for await (const outcome of outcomes) {
    if (outcome.ok) yield outcome;
    else process.exitCode = 1;
  }
}

// The first stage waits on the network, so it runs on this thread, 8 at a time.
async function* pages() {
  const options = { board, title: 'download', concurrency: 8, retries: 2, retryDelay: 200, timeout: 30_000 };
  for await (const { value } of successes(streamAsync(download, urls, options))) yield value;
}

// The second computes, so it runs on threads. When it falls behind, the first waits.
const options = { board, title: 'compress', label: (page) => page.url };
const sizes = stream(new URL('./compress.mjs', import.meta.url), pages(), options);
for await (const { item, value } of successes(sizes))
  console.log(`${item.url}: ${item.bytes.length} -> ${value} bytes`);
board.stop();
