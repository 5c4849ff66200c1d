const MAX_STRING_LENGTH = 4096;
const MAX_OBJECTS = 16;
const MAX_PARTS = 64;
/** Node 24's `JSON.parse` can mistake such a key for one that it has parsed before. */
const KEY_WITH_ESCAPE = /\\.[^"\\]*":/;

function isSmallJson(value: unknown, seen: object[]): boolean {
  if (typeof value === 'string') return value.length <= MAX_STRING_LENGTH;
  if (typeof value === 'number') return Number.isFinite(value) && !Object.is(value, -0);
  if (typeof value !== 'object' || value === null) return value === null || typeof value === 'boolean';
  if (seen.includes(value) || seen.push(value) > MAX_OBJECTS) return false;

  const isArray = Array.isArray(value);
  if (Object.getPrototypeOf(value) !== (isArray ? Array : Object).prototype || 'toJSON' in value)
    return false;
  if (isArray && value.length > MAX_PARTS) return false;
  const parts = Object.values(value);
  if (parts.length > MAX_PARTS || (isArray && parts.length !== value.length)) return false;
  for (const part of isArray ? value : parts) if (!isSmallJson(part, seen)) return false;
  return true;
}

/** The value as JSON, if JSON preserves it exactly and it is small. For those, JSON is several times faster than V8's format. */
export function smallJsonOf(value: unknown): string | undefined {
  const json = isSmallJson(value, []) ? JSON.stringify(value) : undefined;
  return json === undefined || KEY_WITH_ESCAPE.test(json) ? undefined : json;
}

const IS_JSON_VALUE = Symbol.for('threadboard.JsonValue');

/** A value that is held as JSON text, and parsed only if it is needed. */
export class JsonValue {
  readonly json: string;

  constructor(json: string) {
    this.json = json;
  }

  /** The journal is built as a file of its own, with its own copy of this class. Each copy accepts the other's instances. */
  static [Symbol.hasInstance](value: unknown): value is JsonValue {
    return typeof value === 'object' && value !== null && (value as JsonValue)[IS_JSON_VALUE] === true;
  }

  get [IS_JSON_VALUE](): boolean {
    return true;
  }

  get value(): unknown {
    return JSON.parse(this.json);
  }
}

/** A value as a worker sends it for a journal: its JSON where that is exact, and otherwise the value in an array. */
export const forJournal = (value: unknown): unknown => smallJsonOf(value) ?? [value];

/** What the journal is to store for a value that was sent `forJournal`. */
export const toStore = (sent: unknown): unknown =>
  typeof sent === 'string' ? new JsonValue(sent) : (sent as unknown[])[0];
