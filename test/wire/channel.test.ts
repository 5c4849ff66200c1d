import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ChannelReader } from '../../src/wire/channel-reader.js';
import { ChannelWriter } from '../../src/wire/channel-writer.js';
import { SharedRing } from '../../src/wire/shared-ring.js';

/** A channel whose envelopes arrive only when the test says so. */
function channelOf(capacity: number) {
  const writing = SharedRing.create(capacity);
  const reading = new SharedRing(writing.buffer);
  const reader = new ChannelReader(reading);
  const posted = [];
  const writer = new ChannelWriter({
    append: (bytes, start, length) => writing.append(bytes, start, length),
    post: (envelope) => posted.push(structuredClone(envelope)),
  });
  const read = (most = Infinity) => {
    const messages = [];
    reading.refresh();
    for (let message = reader.next(); message; message = messages.length < most ? reader.next() : undefined)
      messages.push(message);
    return messages;
  };
  const deliver = () => {
    for (const envelope of posted.splice(0)) reader.add(envelope);
  };
  return { writer, read, deliver };
}

const resultOf = (value: unknown) => ({
  value,
  startedAt: 5,
  ms: 1,
  copyMs: 0,
  usedIndex: false,
  details: undefined,
});

test('messages arrive once and in order, however the ring wraps, fills and races with the port', () => {
  const step = fc.oneof(
    { weight: 5, arbitrary: fc.record({ send: fc.oneof(fc.nat(200), fc.constant(20_000)) }) },
    { weight: 2, arbitrary: fc.record({ read: fc.integer({ min: 1, max: 6 }) }) },
    { weight: 1, arbitrary: fc.constant({}) },
  );
  const property = fc.property(fc.array(step, { minLength: 100, maxLength: 200 }), (steps) => {
    const { writer, read, deliver } = channelOf(700);
    const [sent, received] = [[], []];
    for (const [at, each] of steps.entries()) {
      if ('send' in each) {
        sent.push({ at, [`key ${at % 7}`]: 'x'.repeat(each.send) });
        writer.send(sent.at(-1));
      } else if ('read' in each) received.push(...read(each.read));
      else deliver();
    }
    deliver();
    expect([...received, ...read()]).toEqual(sent);
  });
  fc.assert(property, { seed: 1, numRuns: 60 });
});

test('consecutive results are joined, up to a message or the end of their chunk', () => {
  const { writer, read } = channelOf(4096);
  writer.sendResult(7, resultOf('a'), undefined, 138, false);
  writer.sendResult(7, { ...resultOf('b'), usedIndex: true }, undefined, 138, false);
  writer.send({ type: 'log', text: 'c' });
  writer.sendResult(7, resultOf('c'), { ms: 3, isSpent: false }, 138, true);
  writer.sendResult(8, resultOf('d'), undefined, 138, false);
  expect(read()).toMatchObject([
    { chunkId: 7, from: 0, values: ['a', 'b'], busyMs: 2, bytes: 20, indexed: [1], ms: undefined },
    { type: 'log' },
    { from: 2, values: ['c'], ms: 3 },
    { chunkId: 8, from: 0, values: ['d'], ms: undefined },
  ]);
});

test('a message that cannot be sent leaves the channel as it was', () => {
  const { writer, read } = channelOf(4096);
  expect(() => writer.send({ fresh: 1, bad() {} })).toThrow();
  writer.send({ fresh: 1, bad: 2 });
  expect(read()).toEqual([{ fresh: 1, bad: 2 }]);
});
