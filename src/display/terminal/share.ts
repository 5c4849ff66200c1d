/** Divides `total` rows among blocks that want the given heights. Small blocks get all their rows first. */
export function shareRows(wanted: readonly number[], total: number): number[] {
  const shares = wanted.map(() => 0);
  const smallestFirst = wanted.map((_, at) => at).sort((a, b) => wanted[a] - wanted[b]);
  let left = Math.max(0, total);
  smallestFirst.forEach((at, served) => {
    shares[at] = Math.min(wanted[at], Math.ceil(left / (wanted.length - served)));
    left -= shares[at];
  });
  return shares;
}
