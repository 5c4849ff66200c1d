/**
 * Returns a parser for the values of `--each`, which makes one list for each use of the flag. Commander reports the
 * values one by one and does not say where a use starts, so the parser follows along in `argv`.
 */
export function eachParser(argv: readonly string[] = process.argv) {
  let position = -1;
  return (value: string, lists: readonly string[][] = []): readonly string[][] => {
    const current = lists.at(-1);
    if (current && argv[position + 1] === value) {
      position++;
      current.push(value);
      return lists;
    }
    position = argv.findIndex(
      (word, at) =>
        at > position && (word === `--each=${value}` || (word === value && argv[at - 1] === '--each')),
    );
    return [...lists, [value]];
  };
}

/** Every way to take one value from each list, made as needed. The last list changes fastest. */
export function combinations<Value>(lists: readonly (readonly Value[])[]): Iterable<Value[]> {
  function* extend(start: Value[]): Generator<Value[]> {
    if (start.length === lists.length) yield start;
    else for (const value of lists[start.length]) yield* extend([...start, value]);
  }
  return { [Symbol.iterator]: () => extend([]) };
}

/** `undefined` if there are too many to count exactly. */
export function countCombinations(lists: readonly (readonly unknown[])[]): number | undefined {
  const count = lists.reduce((product, list) => product * list.length, 1);
  return Number.isSafeInteger(count) ? count : undefined;
}
