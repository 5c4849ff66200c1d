import { mkdir } from 'node:fs/promises';
import { dirname } from 'node:path';
import sharp from 'sharp';

export default async function thumbnail({ from, to }) {
  await mkdir(dirname(to), { recursive: true });
  const { size } = await sharp(from).rotate().resize(320, 320, { fit: 'inside' }).toFile(to);
  return size;
}
