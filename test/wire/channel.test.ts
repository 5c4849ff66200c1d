import fc from 'fast-check';
import { expect, test } from 'vitest';
import { contentOf, sliceOutputs } from '../../src/files/output/outputs.js';
import { ChannelReader } from '../../src/wire/channel-reader.js';
import { ChannelWriter } from '../../src/wire/channel-writer.js';
import { LENGTH_OFFSET } from '../../src/wire/record-format.js';
import { SharedRing } from '../../src/wire/shared-ring.js';

/** A channel whose envelopes arrive only when the test says so. */
function channelOf(capacity: number) {
  const writing = SharedRing.create(capacity);
  const reading = new SharedRing(writing.buffer);
  const reader = new ChannelReader(reading);
  const posted = [];
  const writer = new ChannelWriter({
    log: writing,
    publish(end) {
      writing.publish(end);
      return true;
    },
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
  return { writer, read, deliver, posted };
}

const resultOf = (value: unknown) => ({ value, startedAt: 5, ms: 1 });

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
  const { writer, read, deliver } = channelOf(4096);
  writer.sendResult(7, resultOf('a'), undefined, false);
  writer.sendResult(7, resultOf('b'), { usedIndex: true }, false);
  writer.send({ type: 'log', text: 'c' });
  writer.sendResult(7, resultOf('c'), { end: { ms: 3, isSpent: false } }, true);
  writer.sendResult(8, resultOf('d'), undefined, false);
  deliver();
  expect(read()).toMatchObject([
    { chunkId: 7, from: 0, values: ['a', 'b'], busyMs: 2, bytes: 18, indexed: [1], ms: undefined },
    { type: 'log' },
    { from: 2, values: ['c'], ms: 3 },
    { chunkId: 8, from: 0, values: ['d'], ms: undefined },
  ]);
});

test('each output keeps its bytes and its shape, among failures, values and outputs too large for the ring', () => {
  const text = fc.oneof(fc.string({ unit: 'grapheme', maxLength: 20 }), fc.constant('é'.repeat(20_000)));
  const row = fc.record({ text, shape: fc.constantFrom('a', 'b') });
  const output = fc.oneof(text, row, fc.uint8Array(), fc.constant(undefined));
  const step = fc.record({ output, value: fc.option(fc.string(), { nil: undefined }), reads: fc.nat(4) });
  const property = fc.property(fc.array(step, { minLength: 50, maxLength: 100 }), (steps) => {
    const { writer, read, deliver } = channelOf(2000);
    const messages = [];
    for (const { output, value, reads } of steps) {
      writer.sendResult(1, { ...resultOf(value), output }, undefined, false);
      if (reads === 0) deliver();
      if (reads <= 1) messages.push(...read());
    }
    deliver();
    const received = [...messages, ...read()].flatMap(({ values, outputs }) =>
      values.map((value, at) => [
        value,
        outputs ? sliceOutputs(outputs, at, at + 1).bytes.toString('hex') : '',
        outputs?.shapes[at],
      ]),
    );
    const hexOf = (output) => Buffer.from(contentOf(output ?? '')).toString('hex');
    expect(received).toEqual(steps.map(({ value, output }) => [value, hexOf(output), output?.shape]));
  });
  fc.assert(property, { seed: 1, numRuns: 30 });
});

test.each([100, 100_000])(
  'an output of %i bytes is a copy, although its worker reuses shared memory',
  (size) => {
    const { writer, read, deliver } = channelOf(4096);
    const output = new Uint8Array(new SharedArrayBuffer(size)).fill(1);
    writer.sendResult(1, { ...resultOf(undefined), output }, undefined, false);
    output.fill(2);
    deliver();
    expect(read()[0].outputs.bytes.equals(Buffer.alloc(size, 1))).toBe(true);
  },
);

test('a posted result is read whole, and so is the next, although its length does not fit into its header', () => {
  const { writer, read, deliver, posted } = channelOf(4096);
  const values = ['a'.repeat(5000), 'b'.repeat(5000)];
  for (const value of values) writer.sendResult(1, { ...resultOf(value), output: 'line' }, undefined, false);
  // The header of a result of 2.3 GB, which would take too long to make.
  new DataView(posted[0].record).setInt32(LENGTH_OFFSET, 2.3e9, true);
  deliver();
  expect(read().map(({ values, outputs }) => [values, `${outputs.bytes}`])).toEqual(
    values.map((value) => [[value], 'line']),
  );
});

test('a message that cannot be sent leaves the channel as it was', () => {
  const { writer, read, deliver } = channelOf(4096);
  expect(() => writer.send({ fresh: 1, bad() {} })).toThrow();
  writer.send({ fresh: 1, bad: 2 });
  deliver();
  expect(read()).toEqual([{ fresh: 1, bad: 2 }]);
});
