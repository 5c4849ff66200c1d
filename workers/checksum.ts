import { createHash } from 'node:crypto';
import { open } from 'node:fs/promises';
import type { TaskJob } from '../src/index.js';

const CHUNK_BYTES = 256 * 1024;

/** The SHA-256 of a file, in hex. The file is streamed, so it can be of any size. */
export default async function checksum(path: string, job: TaskJob): Promise<string> {
  const file = await open(path);
  try {
    job.update({ unit: 'bytes', target: (await file.stat()).size || undefined });
    const hash = createHash('sha256');
    for await (const chunk of file.createReadStream({ highWaterMark: CHUNK_BYTES, autoClose: false })) {
      job.signal.throwIfAborted();
      hash.update(chunk);
      job.tick(chunk.length);
    }
    return hash.digest('hex');
  } finally {
    await file.close();
  }
}
