import sharp from 'sharp';

/** The size of an SVG file as a WebP picture. */
export default async function renderFlag(path) {
  return (await sharp(path, { unlimited: true }).resize(320).webp().toBuffer()).length;
}
