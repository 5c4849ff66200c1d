// node main.mjs url...
// Downloads each page, and says how small Brotli makes it. A rerun does only the pages that are new or had failed.
import { brotliCompressSync } from 'node:zlib';
import { defineWorker, isMain, Pool, streamAsync } from 'threadboard';

const compress = defineWorker(import.meta, (bytes, job) => {
  job.summary = 'compressing';
  const size = brotliCompressSync(bytes).length;
  job.count('bytes saved', bytes.length - size);
  return size;
});

if (isMain) {
  const pool = new Pool(compress);

  async function measure(url, job) {
    job.summary = 'downloading';
    const response = await fetch(url, { signal: job.signal });
    const { ok, status } = response;
    if (!ok) throw Object.assign(new Error(`HTTP ${status}`), { status });
    const bytes = Buffer.from(await response.arrayBuffer());
    // With `job`, the call is a step of this item: it has the same row, timeout and failure.
    return { before: bytes.length, after: await pool.run(bytes, { job }) };
  }

  const outcomes = streamAsync(measure, process.argv.slice(2), {
    concurrency: 8,
    timeout: 30_000,
    retries: 2,
    retryDelay: 200,
    retryIf: ({ cause }) => cause.status !== 404,
    journal: 'sizes.journal',
  });

  for await (const { ok, item, value } of outcomes) {
    if (ok) console.log(`${item}: ${value.before} -> ${value.after} bytes`);
    else process.exitCode = 1;
  }
  await pool.close();
}
