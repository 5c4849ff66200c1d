import { lazy } from '../../base/lazy.js';

const bullmq = lazy<typeof import('bullmq')>('bullmq');
const ioredis = lazy<typeof import('ioredis')>('ioredis');

/** Loads the optional peer dependencies. If one is missing, the error says what to install. */
export function peers(): typeof import('bullmq') & Pick<typeof import('ioredis'), 'Redis'> {
  try {
    return { Redis: ioredis().Redis, ...bullmq() };
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    throw new Error('threadboard/cluster needs two more packages: npm install bullmq ioredis', { cause });
  }
}
