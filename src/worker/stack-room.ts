function doNothing(): void {}

/** Makes a function that throws V8's own `RangeError` unless this many KiB of stack are free. */
function stackCheck(kib: number): () => void {
  // Each argument takes eight bytes of stack.
  const padding = new Array((kib * 1024) / 8).fill(0);
  return () => Reflect.apply(doNothing, undefined, padding);
}

/**
 * Throws unless the stack has room to send a message. A task may report from a `catch` near a stack overflow, and an
 * overflow halfway through sending would corrupt the channel. V8 needs 40 KiB to compile a function on its first call.
 */
export const needRoomToSend = stackCheck(48);

/** The same for a write to a stream, which sends from a few calls deeper. */
export const needRoomToWrite = stackCheck(56);
