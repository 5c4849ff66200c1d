// node main.mjs photos thumbnails
import { mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
// Loaded here first, sharp's native code stays in memory while threads come and go.
import 'sharp';
import { stream } from 'threadboard';

const [source = 'photos', target = 'thumbnails'] = process.argv.slice(2);
const photos = readdirSync(source, { recursive: true })
  .filter((name) => /\.(jpe?g|png|tiff?)$/i.test(name))
  .map((name) => ({ from: join(source, name), to: join(target, `${name}.webp`) }));

mkdirSync(target, { recursive: true });
const outcomes = stream(new URL('./thumbnail.mjs', import.meta.url), photos, {
  label: (photo) => photo.from,
  // A photo that is new or has changed runs. The others come from the journal.
  journal: { path: join(target, '.journal'), files: (photo) => photo.from },
});

let [count, bytes] = [0, 0];
for await (const outcome of outcomes) {
  if (outcome.ok) [count, bytes] = [count + 1, bytes + outcome.value];
  else process.exitCode = 1;
}
console.log(`${count} of ${photos.length} photos have a thumbnail: ${bytes} bytes`);
