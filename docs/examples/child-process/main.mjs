// node main.mjs folder...
// Packs each folder into a .tgz file beside it.
import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { promisify } from 'node:util';
import { defineWorker, isMain, map } from 'threadboard';

const archive = defineWorker(import.meta, async (folder, job) => {
  const file = `${resolve(folder)}.tgz`;
  // A timeout or a cancellation fires the signal, which ends the child. Ending only the thread would leave it running.
  await promisify(execFile)('tar', ['-czf', file, '-C', folder, '.'], { signal: job.signal });
  return statSync(file).size;
});

if (isMain) {
  const stop = new AbortController();
  for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => stop.abort());

  const folders = process.argv.slice(2);
  try {
    const sizes = await map(archive, folders, { signal: stop.signal, timeout: 600_000 });
    for (const [index, folder] of folders.entries()) console.log(`${folder}: ${sizes[index]} bytes`);
  } catch (error) {
    if (!stop.signal.aborted) throw error;
    process.exitCode = 130;
  }
}
