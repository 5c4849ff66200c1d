export type { ReadOptions } from './options.js';
export { readItems } from './read-items.js';
