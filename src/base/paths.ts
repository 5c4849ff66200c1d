import { join, resolve, sep } from 'node:path';

/** Whether `path` is `folder` or lies below it. Links are not followed. */
export function isWithin(path: string, folder: string): boolean {
  return `${resolve(path)}${sep}`.startsWith(join(resolve(folder), sep));
}
