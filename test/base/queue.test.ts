import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Queue } from '../../src/base/queue.js';

test('a queue holds what an array holds, however it fills and empties', () => {
  const rounds = fc.array(fc.record({ pushes: fc.nat(3000), shifts: fc.nat(3000), offset: fc.nat(50) }));
  const property = fc.property(rounds, (steps) => {
    const queue = new Queue<number>();
    const array: number[] = [];
    let next = 0;
    for (const { pushes, shifts, offset } of steps) {
      for (let count = 0; count < pushes; count++) {
        queue.push(next);
        array.push(next++);
      }
      const shifted = Array.from({ length: shifts }, () => queue.shift());
      expect(shifted.join()).toBe(Array.from({ length: shifts }, () => array.shift()).join());
      expect([queue.size, queue.first, queue.at(offset)]).toEqual([array.length, array[0], array[offset]]);
      if (offset >= array.length) continue;
      queue.set(offset, -1);
      array[offset] = -1;
    }
    expect([queue.at(-1), queue.clear().join(), queue.size]).toEqual([undefined, array.join(), 0]);
  });
  fc.assert(property, { numRuns: 30 });
});
