// node main.mjs photos thumbnails
// Makes a thumbnail of each photo. A rerun does only the photos that are new, have changed or have lost their thumbnail.
import { mkdirSync, readdirSync } from 'node:fs';
import { dirname, join } from 'node:path';
// The main thread imports sharp too, which keeps its native code loaded while worker threads start and end.
import sharp from 'sharp';
import { defineWorker, isMain, stream } from 'threadboard';

const makeThumbnail = defineWorker(import.meta, async ({ from, to }) => {
  mkdirSync(dirname(to), { recursive: true });
  const { size } = await sharp(from).rotate().resize(320, 320, { fit: 'inside' }).toFile(to);
  return size;
});

if (isMain) {
  const [source = 'photos', target = 'thumbnails'] = process.argv.slice(2);
  const photos = readdirSync(source, { recursive: true })
    .filter((name) => /\.(jpe?g|png|tiff?)$/i.test(name))
    .map((name) => ({ from: join(source, name), to: join(target, `${name}.webp`) }));

  mkdirSync(target, { recursive: true });
  const outcomes = stream(makeThumbnail, photos, {
    label: (photo) => photo.from,
    journal: { path: join(target, '.journal'), inputs: (photo) => photo.from, outputs: (photo) => photo.to },
  });

  let count = 0;
  let bytes = 0;
  for await (const outcome of outcomes) {
    if (outcome.ok) {
      count++;
      bytes += outcome.value;
    } else {
      process.exitCode = 1;
    }
  }
  console.log(`${count} of ${photos.length} photos have a thumbnail: ${bytes} bytes`);
}
