import { Worker } from 'node:worker_threads';
import { move, Piscina, transferableSymbol, valueSymbol } from 'piscina';
import { expect, test } from 'vitest';
import { TASKS } from '../support/pools.js';

// We rely on these facts, which piscina does not document. An upgrade that changes one of them must fail here.

test('run creates its thread synchronously', async () => {
  const piscina = new Piscina({ filename: TASKS, minThreads: 0, maxThreads: 1 });
  expect(piscina.threads).toEqual([]);
  const result = piscina.run(2);
  expect(piscina.threads).toEqual([expect.any(Worker)]);
  expect(await result).toBe(4);
  await piscina.destroy();
});

test('move marks its wrapper with two registered symbols', () => {
  expect([valueSymbol, transferableSymbol].map(Symbol.keyFor)).toEqual([
    'Piscina.valueOf',
    'Piscina.transferable',
  ]);
  const bytes = Uint8Array.of(1);
  const moved = move(bytes);
  expect(moved[valueSymbol]).toBe(bytes);
  expect(moved[transferableSymbol]).toBe(bytes.buffer);
});
