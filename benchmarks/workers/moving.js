import { move } from 'piscina';
import { fill } from './work.js';

export function transferred(size, job) {
  const bytes = fill(size);
  job.transfer(bytes.buffer);
  return bytes;
}

export const moved = (size) => move(fill(size));
