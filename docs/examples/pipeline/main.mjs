// node main.mjs url...
// Downloads each page, and says how small Brotli makes it.
import { brotliCompressSync } from 'node:zlib';
import { Board, defineWorker, isMain, stream, streamAsync } from 'threadboard';

async function download(url, job) {
  const response = await fetch(url, { signal: job.signal });
  if (!response.ok) throw new Error(`HTTP ${response.status}`);
  return { url, bytes: Buffer.from(await response.arrayBuffer()) };
}

const compress = defineWorker(import.meta, ({ bytes }) => brotliCompressSync(bytes).length);

/** Passes on the results of a stage. The board has already shown its failures. */
async function* valuesOf(outcomes) {
  for await (const outcome of outcomes) {
    if (outcome.ok) yield outcome.value;
    else process.exitCode = 1;
  }
}

if (isMain) {
  const board = new Board();

  // The first stage waits for the network, so it runs on this thread, 8 downloads at a time.
  const downloads = streamAsync(download, process.argv.slice(2), {
    board,
    title: 'download',
    concurrency: 8,
    retries: 2,
    retryDelay: 200,
    timeout: 30_000,
  });

  // The second stage computes, so it runs on worker threads. When it falls behind, the first stage waits.
  const sizes = stream(compress, valuesOf(downloads), { board, title: 'compress' });

  for await (const { ok, item, value } of sizes) {
    if (ok) console.log(`${item.url}: ${item.bytes.length} -> ${value} bytes`);
    else process.exitCode = 1;
  }
  board.stop();
}
