import { lazy } from '../../base/lazy.js';

const bullmq = lazy<typeof import('bullmq')>('bullmq');
const ioredis = lazy<typeof import('ioredis')>('ioredis');

/** The optional peers. Throws what to install if one is missing. */
export function peers(): typeof import('bullmq') & Pick<typeof import('ioredis'), 'Redis'> {
  try {
    return { Redis: ioredis().Redis, ...bullmq() };
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new Error('threadboard/cluster needs two more packages: npm install bullmq ioredis', { cause });
  }
}
