import { expect, test } from 'vitest';
import { PAGE_BYTES, SharedTexts } from '../../src/wire/texts.js';
import { plainBoard, poolOf } from '../support/pools.js';

test('a box gives its newest text once, and refuses one that is too long', () => {
  const boxes = new SharedTexts(new SharedArrayBuffer(SharedTexts.byteLength(2))).reset();
  boxes.put(1, 'old', 1);
  boxes.put(1, 'new 🙂', 2);
  expect(boxes.put(1, 'x'.repeat(PAGE_BYTES + 1), 3)).toBe(false);
  expect(boxes.put(1, `x${'🙂'.repeat(PAGE_BYTES / 4)}`, 4)).toBe(false);
  expect([boxes.take(0), boxes.take(1), boxes.take(1)]).toEqual([
    undefined,
    { text: 'new 🙂', stamp: 2 },
    undefined,
  ]);
});

test('text that is read while a thread writes at full speed is never torn', async () => {
  const { board } = plainBoard();
  const controller = new AbortController();
  const running = poolOf('scribble', { board })
    .run(0, { signal: controller.signal })
    .catch(() => {});
  for (let changes = 0, last = ''; changes < 2000; ) {
    const summary = board.snapshot()[0]?.summary ?? '';
    if (summary === last) await new Promise(setImmediate);
    else {
      expect(summary).toMatch(/^(a{400}|b{200}|c{300})$/);
      last = summary;
      changes++;
    }
  }
  controller.abort();
  await running;
});
