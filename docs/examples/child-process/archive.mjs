import { execFile } from 'node:child_process';
import { statSync } from 'node:fs';
import { resolve } from 'node:path';
import { promisify } from 'node:util';

export default async function archive(folder, job) {
  const file = `${resolve(folder)}.tgz`;
  // A timeout or a cancellation fires the signal, which ends the child. Ending the thread alone would not.
  await promisify(execFile)('tar', ['-czf', file, '-C', folder, '.'], { signal: job.signal });
  return statSync(file).size;
}
