import { readPart } from 'threadboard/files';
import { addReading } from './readings.js';

export default function sumPart(part, job) {
  const sums = new Map();
  for (const line of readPart(part, job)) addReading(sums, line);
  return sums;
}
