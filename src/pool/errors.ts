import { plural } from '../display/text/numbers.js';

const withCode = (code: string, message: string): Error => Object.assign(new Error(message), { code });

export function poolClosedError(): Error {
  return withCode('ERR_POOL_CLOSED', 'The pool is closed, and takes no more work');
}

export function forcedCloseError(): Error {
  return withCode('ERR_POOL_CLOSED', 'The pool was closed before this work had finished');
}

export function queueFullError(maxQueue: number): Error {
  const message = `The pool's queue is full: \`maxQueue\` allows ${plural(maxQueue, 'waiting call')}`;
  return withCode('ERR_QUEUE_FULL', message);
}
