import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Lines } from '../../../src/index.js';
import { emulatedTerminal, injectClock } from '../../support/terminal.js';

const item = fc.oneof(fc.nat(99), fc.constantFrom('a', 'b', 'word', null, undefined));
const items = fc.array(item, { maxLength: 3 });
const index = fc.integer({ min: -6, max: 8 });
const call = (method: string, args: fc.Arbitrary<unknown[]> = fc.constant([])) =>
  fc.tuple(fc.constant(method), args);
const operation = fc.oneof(
  ...['pop', 'shift', 'reverse', 'sort', 'splice', 'toReversed', 'join'].map((method) => call(method)),
  ...['push', 'unshift', 'concat'].map((method) => call(method, items)),
  ...['splice', 'slice', 'at'].map((method) => call(method, fc.tuple(index))),
  call('splice', fc.tuple(index, index, item, item)),
  call('fill', fc.tuple(item, index, index)),
  call('copyWithin', fc.tuple(index, index)),
  call('sort', fc.constant([(a: unknown, b: unknown) => `${b}`.length - `${a}`.length])),
  call('assign', fc.tuple(fc.nat(8), item)),
  call('assign', fc.tuple(fc.constant('length'), fc.nat(8))),
);

function apply(array: unknown[], method: string, args: unknown[]) {
  if (method === 'assign') return Reflect.set(array, args[0] as string, args[1]);
  const result = Reflect.get(array, method).apply(array, args);
  return result === array ? 'itself' : result;
}

test('a Lines and an array agree on contents, return values and the screen', async () => {
  const clock = injectClock();
  const operations = fc.array(fc.tuple(operation, fc.boolean()), { minLength: 5, maxLength: 20 });
  const property = fc.asyncProperty(items, operations, async (data, operations) => {
    const { stream, screen } = emulatedTerminal({ rows: 80 });
    const lines = new Lines({ data, board: { stream } });
    const array = [...data];
    for (const [[method, args], throughData] of operations) {
      expect(apply(throughData ? lines.data : lines, method, args)).toStrictEqual(apply(array, method, args));
      expect(lines.slice()).toStrictEqual(array);
      clock.advance(100);
      const digits = `${array.length - 1}`.length;
      const rows = Array.from(array, (value, at) =>
        `${`${at}`.padStart(digits, '0')}: ${value ?? ''}`.trimEnd(),
      );
      expect(await screen.lines()).toEqual(rows);
    }
    lines.stop();
  });
  await fc.assert(property, { numRuns: 80 });
});
