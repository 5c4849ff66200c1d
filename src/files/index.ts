export type { ReadOptions } from './options.js';
export type { FilePart } from './part-bytes.js';
export { readPart } from './parts/read-part.js';
export { type SplitOptions, splitFile } from './parts/split-file.js';
export { readItems } from './read-items.js';
