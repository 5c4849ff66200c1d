import { readPart } from 'threadboard/files';

export default function delaysOfPart(part, job) {
  const sums = new Map();
  for (const { origin, delay } of readPart(part, job)) sums.set(origin, (sums.get(origin) ?? 0) + delay);
  return sums;
}
