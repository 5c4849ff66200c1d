/**
 * Web classes that hold plain data, but that structured clone refuses or, on Node 20, turns into `{}`. Each travels as
 * text. Journals store a class by its place in this list, so the order never changes.
 */
export const WEB_TYPES = ['URL', 'URLSearchParams', 'Headers'] as const;

export type WebType = (typeof WEB_TYPES)[number];

export function webTypeOf(value: object): WebType | undefined {
  const tag = Reflect.get(value, Symbol.toStringTag);
  // The tag is checked first, because naming `Headers` loads all of `fetch`.
  return WEB_TYPES.includes(tag) && value instanceof globalThis[tag as WebType] ? tag : undefined;
}

export function webObjectToText(type: WebType, value: object): string {
  if (type === 'Headers') return JSON.stringify([...(value as Headers)]);
  return globalThis[type].prototype.toString.call(value);
}

export function webObjectFromText(type: WebType, text: string): object {
  return type === 'Headers' ? new Headers(JSON.parse(text)) : new globalThis[type](text);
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
