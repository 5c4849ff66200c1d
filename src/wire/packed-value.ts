import type { Transferable } from 'node:worker_threads';
import { type Bytes, copyInto } from './format.js';

/** The parts of a packed value that are not in its bytes, and that only `postMessage` can carry. */
export class Attachments {
  /** In the order in which the bytes refer to them. */
  values: unknown[] = [];
  /** The large buffers among them that are private copies. They are transferred, to spare two more copies. */
  copies: ArrayBuffer[] = [];
  /** What the user has asked to transfer. */
  transfers: Transferable[] = [];

  add({ values, copies, transfers }: Attachments): void {
    for (const value of values) this.values.push(value);
    for (const copy of copies) this.copies.push(copy);
    for (const part of transfers) this.transfers.push(part);
  }
}

/** A value as it was when it was packed. A channel sends it as it is, and the other end receives the value. */
export class PackedValue {
  readonly bytes: Bytes;
  readonly start: number;
  readonly end: number;
  /** Roughly the memory that the value takes when it is unpacked. */
  readonly size: number;
  readonly attachments: Attachments | undefined;
  /** Whether the value holds a `Buffer` or a web object, which structured clone would not keep. */
  needsRestoring = false;

  constructor(bytes: Bytes, start: number, end: number, size: number, attachments: Attachments | undefined) {
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    this.size = size;
    this.attachments = attachments;
  }

  /** Sending takes the large buffers away. This returns a value to send that leaves this one whole, for a retry. */
  forSending(): PackedValue {
    const own = this.attachments;
    if (!own) return this;
    // Making a view throws for a buffer that an earlier attempt has transferred.
    for (const part of own.transfers) if (part instanceof ArrayBuffer) new Uint8Array(part);
    if (own.copies.length === 0) return this;
    const fresh = new Map<unknown, ArrayBuffer>(
      own.copies.map((copy) => [copy, copyOf(new Uint8Array(copy))]),
    );
    const attachments = new Attachments();
    attachments.values = own.values.map((value) => fresh.get(value) ?? value);
    attachments.copies = [...fresh.values()];
    attachments.transfers = own.transfers;
    return new PackedValue(this.bytes, this.start, this.end, this.size, attachments);
  }
}

/** Copies bytes into a buffer of their own, without first filling it with zeros. */
export function copyOf(bytes: Uint8Array): ArrayBuffer {
  const copy = Buffer.allocUnsafeSlow(bytes.length);
  copyInto(copy, 0, bytes);
  return copy.buffer as ArrayBuffer;
}
