import { expect, test } from 'vitest';
import { mapAsync } from '../../src/index.js';
import { resultLine } from '../../src/pool/result-line.js';
import { explainFailure } from '../../src/schedule/failure.js';
import { rejection } from '../support/pools.js';

const reset = Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET' });
const fetchFailed = (cause: unknown) => new TypeError('fetch failed', { cause });
const circular = new Error('again');
circular.cause = new Error('and again', { cause: circular });

async function failureOf(thrown: unknown) {
  const { errors } = await rejection(
    mapAsync(() => Promise.reject(thrown), ['a'], { board: { mode: 'silent' } }),
  );
  return errors[0];
}

test.each([
  [fetchFailed(reset), 'fetch failed: read ECONNRESET'],
  [
    fetchFailed(new AggregateError([new Error('connect ECONNREFUSED')])),
    'fetch failed: connect ECONNREFUSED',
  ],
  [new Error('Cannot load: read ECONNRESET', { cause: reset }), 'Cannot load: read ECONNRESET'],
  [new Error('Refused', { cause: { status: 404 } }), 'Refused: { status: 404 }'],
  [circular, 'again: and again'],
  ['just text', 'just text'],
])('the reason of %s is %j', (cause, reason) => {
  expect(explainFailure({ kind: 'threw', cause }).reason).toBe(reason);
});

test("the place is in the user's own code, if the chain has any", () => {
  const withStack = (frames: string[], cause?: unknown) =>
    Object.assign(new Error('x', { cause }), { stack: frames.map((frame) => `    at ${frame}`).join('\n') });
  const placeOf = (cause: unknown) => explainFailure({ kind: 'threw', cause }).place;
  const inPackage = 'toFile (/app/node_modules/sharp/output.js:90:19)';
  const inNode = 'node:internal/deps/undici:1:2';
  expect(placeOf(withStack([inPackage, 'async resize (file:///app/re%20size.mjs:7:3)']))).toBe(
    're size.mjs:7',
  );
  expect(placeOf(withStack([inNode], withStack([inPackage])))).toBe('output.js:90');
  expect(
    placeOf(withStack([inNode, 'run (/app/node_modules/threadboard/dist/thread.cjs:1:1)'])),
  ).toBeUndefined();
});

test('a result line has `cause` only when there is one', async () => {
  const lineOf = async (thrown: unknown) =>
    JSON.parse(resultLine({ index: 0, item: 'a', ok: false, error: await failureOf(thrown) })).error;
  expect(await lineOf(fetchFailed(reset))).toMatchObject({
    message: 'fetch failed',
    code: null,
    cause: { message: 'read ECONNRESET', name: 'Error', code: 'ECONNRESET' },
  });
  expect(await lineOf(reset)).not.toHaveProperty('cause');
});

test('a TaskError as JSON has its message and its causes', async () => {
  expect(JSON.parse(JSON.stringify(await failureOf(fetchFailed(reset))))).toMatchObject({
    index: 0,
    item: 'a',
    attempts: 1,
    kind: 'threw',
    message: 'Item 0 ("a") failed: fetch failed',
    cause: { name: 'TypeError', message: 'fetch failed', cause: { code: 'ECONNRESET' } },
  });
});
