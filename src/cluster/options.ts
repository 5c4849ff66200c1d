import { anObject, check } from '../base/check.js';

/** Where callers and servers meet. */
export interface ClusterOptions {
  /** A `redis://` or `rediss://` URL. Its password is never printed. */
  url: string;
  /** The name under which one worker's servers take work. */
  queue: string;
}

export function checkClusterOptions(options: ClusterOptions, urlName = 'url'): void {
  check('options', options, anObject);
  const { url, queue } = options;
  if (typeof url !== 'string' || !/^rediss?:\/\/./.test(url) || !URL.canParse(url)) {
    const received =
      typeof url === 'string' ? 'text that is not shown, as it may hold a password' : typeof url;
    throw new TypeError(`Expected \`${urlName}\` to be a redis:// or rediss:// URL, got ${received}`);
  }
  // A URL in the wrong place must not be echoed either.
  check('queue', typeof queue === 'string' ? hidePasswords(queue) : queue, [
    'a name without ":"',
    (name) => typeof name === 'string' && /^[^:]+$/.test(name),
  ]);
}

/** `text` without the credentials and query of any Redis URL in it. */
export function hidePasswords(text: string): string {
  return text.replace(/(rediss?:\/\/)(?:\S*@)?([^\s?]*)(?:\?\S*)?/g, '$1$2');
}
