// A task may report from a `catch` near a stack overflow, and an overflow halfway through a send would corrupt the
// channel. These functions throw V8's own `RangeError` beforehand.
import { now } from '../base/clock.js';

/** V8 needs 40 KiB to compile a function. It does so on the first call, and again after a long time without one. */
const COLD_KIB = 48;
const WARM_KIB = 4;
const WARM_MS = 100;

function doNothing(): void {}

/** Makes a function that throws unless this many KiB of stack are free. It takes 0.08 µs for each. */
function stackCheck(kib: number): () => void {
  // Each argument takes eight bytes of stack.
  const padding = new Array((kib * 1024) / 8).fill(0);
  return () => Reflect.apply(doNothing, undefined, padding);
}

/** For code that may not have run lately. */
export const needRoom = stackCheck(COLD_KIB);

/** For a write to a stream, which sends from a few calls deeper. */
export const needRoomToWrite = stackCheck(COLD_KIB + 8);

const needLittleRoom = stackCheck(WARM_KIB);
let checkedAt = -Infinity;

/** For the code that every message runs, which a task may do millions of times. */
export function needRoomToSend(): void {
  const time = now();
  if (time - checkedAt < WARM_MS) return void needLittleRoom();
  needRoom();
  checkedAt = time;
}
