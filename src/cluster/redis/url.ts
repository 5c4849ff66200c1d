/** What is wrong with a Redis URL, in words that repeat none of it. */
export function describeBadUrl(url: unknown): string | undefined {
  if (typeof url !== 'string') return typeof url;
  if (!/^rediss?:\/\/./.test(url) || !URL.canParse(url)) {
    return 'text that is not shown, as it may hold a password';
  }
  const { username, password, pathname, searchParams, hash } = new URL(url);
  const query = [...searchParams].map(([name, value]) =>
    /password|username/i.test(name) ? name : name + value,
  );
  // The start of such a password would be taken for the host and port.
  if ([pathname, hash, ...query].some((part) => part.includes('@'))) {
    return 'one with a raw "/", "?" or "#" in its user or password: write them as %2F, %3F and %23';
  }
  try {
    decodeURIComponent(`${username}:${password}`);
    return undefined;
  } catch {
    return 'one with a raw "%" in its user or password: write it as %25';
  }
}

/** A Redis URL with only the parts that may be shown. */
export function showUrl(url: string): string {
  if (describeBadUrl(url)) return 'redis://…';
  const { protocol, host, pathname } = new URL(url);
  return `${protocol}//${host}${pathname}`;
}

/** `message` without the credentials of any Redis URL among `args`. A pattern could not tell where such a URL ends. */
export function hidePasswords(message: string, args: readonly string[]): string {
  const afterScheme = (url: string): string => url.slice(url.indexOf('//') + 2);
  return args
    .flatMap((argument) => /rediss?:\/\/.*[@?].*/is.exec(argument) ?? [])
    .reduce((text, url) => text.split(afterScheme(url)).join(afterScheme(showUrl(url))), message);
}
