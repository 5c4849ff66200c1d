// node main.mjs folder
// Finds the files that have the same contents, in a folder and all the folders below it.
import { createHash } from 'node:crypto';
import { createReadStream, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { defineWorker, isMain, stream } from 'threadboard';

// An item is a folder to list or a file to hash, so the files of one large folder are spread over all threads.
const visit = defineWorker(import.meta, async ({ path, isFolder }) => {
  if (isFolder) {
    // Symbolic links are left out, because a link can lead back to a folder above it.
    const entries = readdirSync(path, { withFileTypes: true })
      .filter((entry) => entry.isFile() || entry.isDirectory())
      .map((entry) => ({ path: join(path, entry.name), isFolder: entry.isDirectory() }));
    return { entries };
  }
  const hash = createHash('sha256');
  for await (const chunk of createReadStream(path)) hash.update(chunk);
  return { hash: hash.digest('hex') };
});

if (isMain) {
  const top = { path: process.argv[2] ?? '.', isFolder: true };
  const pathsByHash = new Map();
  for await (const { ok, item, value } of stream(visit, [top], { expand: ({ entries }) => entries })) {
    if (!ok) process.exitCode = 1;
    else if (pathsByHash.has(value.hash)) pathsByHash.get(value.hash).push(item.path);
    else if (!item.isFolder) pathsByHash.set(value.hash, [item.path]);
  }
  for (const paths of pathsByHash.values()) if (paths.length > 1) console.log(paths.join(' = '));
}
