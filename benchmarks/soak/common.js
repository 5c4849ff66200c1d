export const range = (length) => Array.from({ length }, (_, at) => at);

export function* count(length) {
  for (let at = 0; at < length; at++) yield at;
}

export async function timed(action) {
  const startedAt = performance.now();
  const result = await action();
  return { ms: performance.now() - startedAt, result };
}
