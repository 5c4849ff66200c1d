/**
 * Web classes that hold plain data, but that structured clone refuses or, on Node 20, turns into `{}`. Each travels as
 * text. Journals store a class by its place in this list, so the order never changes.
 */
export const WEB_TYPES = ['URL', 'URLSearchParams', 'Headers', 'DOMException'] as const;

export type WebType = (typeof WEB_TYPES)[number];

export function webTypeOf(value: object): WebType | undefined {
  if (value instanceof URL) return 'URL';
  if (value instanceof URLSearchParams) return 'URLSearchParams';
  if (value instanceof DOMException) return 'DOMException';
  // The tag is checked first, because naming `Headers` loads all of `fetch`.
  return Reflect.get(value, Symbol.toStringTag) === 'Headers' && value instanceof Headers
    ? 'Headers'
    : undefined;
}

export function webObjectToText(type: WebType, value: object): string {
  if (type === 'Headers') return JSON.stringify([...(value as Headers)]);
  if (type !== 'DOMException') return globalThis[type].prototype.toString.call(value);
  const { name, message, stack } = value as DOMException;
  return JSON.stringify([name, message, stack]);
}

export function webObjectFromText(type: WebType, text: string): object {
  if (type === 'Headers') return new Headers(JSON.parse(text));
  if (type !== 'DOMException') return new globalThis[type](text);
  const [name, message, stack] = JSON.parse(text);
  return Object.assign(new DOMException(message, name), { stack: stack ?? undefined });
}

/** Stands in for a web object where V8 does the serializing. V8 leaves typed arrays to us, and keeps their identity. */
export class WebObjectBytes extends Uint8Array {
  type: WebType = 'URL';

  static create(type: WebType, text: string): WebObjectBytes {
    return Object.assign(new WebObjectBytes(Buffer.from(text)), { type });
  }
}

export function webObjectFromBytes(type: WebType, bytes: Uint8Array): object {
  return webObjectFromText(type, Buffer.from(bytes).toString());
}
