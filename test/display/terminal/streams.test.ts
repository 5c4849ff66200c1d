import { Writable } from 'node:stream';
import { expect, test } from 'vitest';
import { whenRoom } from '../../../src/display/terminal/streams.js';

test('nothing waits for room in a standard stream whose reader has left', async () => {
  const stream = new Writable({
    write: (_chunk, _encoding, done) => void setImmediate(done, new Error('EPIPE')),
    // As Node's standard streams do, it refuses to stay destroyed.
    destroy(error, done) {
      done(error);
      this._undestroy();
    },
  });
  stream.on('error', () => {}).write('x'.repeat(100_000));
  await new Promise((resolve) => stream.on('error', resolve));
  expect(whenRoom(stream)).toBeUndefined();
});
