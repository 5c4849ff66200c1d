import { Writable } from 'node:stream';
import { gunzipSync } from 'node:zlib';
import { expect, test } from 'vitest';
import { GzipWriter } from '../../../src/files/writers/gzip.js';
import { Writer } from '../../../src/files/writers/writer.js';

function archive() {
  const members: Buffer[] = [];
  const stream = new Writable({
    write(member, _encoding, done) {
      members.push(member);
      done();
    },
  });
  return { gzip: new GzipWriter(new Writer(stream)), members };
}

test('each write is a whole member, in order, and `whenWritten` sees exactly the bytes before it', async () => {
  const { gzip, members } = archive();
  const pieces = ['a'.repeat(3e6), 'b', 'c'.repeat(2e6), 'd'];
  const seen = pieces.map((piece) => {
    gzip.write(piece);
    return gzip.whenWritten(() => members.length);
  });
  expect(await Promise.all(seen)).toEqual([1, 2, 3, 4]);
  expect(members.map((member, at) => gunzipSync(member).toString() === pieces[at])).toEqual([
    true,
    true,
    true,
    true,
  ]);
});

test('it has no room while three members are being compressed', async () => {
  const { gzip } = archive();
  const rooms = [1, 2, 3].map(() => gzip.write(Buffer.alloc(2 ** 20)));
  expect(rooms).toEqual([undefined, undefined, expect.any(Promise)]);
  await gzip.whenWritten(() => {});
});
