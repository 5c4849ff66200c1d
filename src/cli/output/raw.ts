import { types } from 'node:util';
import type { Format } from './format.js';
import { toJson } from './json.js';

/** Results alone. A failure has no place among them, so it goes to `log`. */
export function rawFormat(log: (message: string) => void): Format {
  return {
    add(outcome) {
      if (!outcome.ok) return void log(outcome.error.message);
      const { value } = outcome;
      if (value === undefined || value === null) return undefined;
      if (ArrayBuffer.isView(value)) return new Uint8Array(value.buffer, value.byteOffset, value.byteLength);
      if (types.isAnyArrayBuffer(value)) return new Uint8Array(value);
      const text = typeof value === 'string' ? value : toJson(value);
      return text.endsWith('\n') ? text : `${text}\n`;
    },
  };
}
