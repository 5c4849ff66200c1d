/** Adds a line such as `station-17;482` to the sums. The plain script and the threads share this work. */
export function addReading(sums, line) {
  const separator = line.indexOf(';');
  const key = line.slice(0, separator);
  sums.set(key, (sums.get(key) ?? 0) + Number(line.slice(separator + 1)));
}
