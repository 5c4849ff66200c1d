import { wrapHelper } from './helpers.js';

// With `emitDecoratorMetadata`, tsc looks a type up to find its constructor. Oxc sees one file at a time, so for an
// imported type it emits the imported value. That is right for a class, but an enum has to become `String` or `Number`.

/** How Oxc emits a type that it does not know: `typeof Role === "undefined" ? Object : Role`. */
const UNKNOWN_TYPE = /(?:typeof [\w$.]+ === "undefined"(?: \|\| )?)+ \? Object : [\w$.]+/g;

/** A call that records metadata, up to its type or its list of types. */
const METADATA_CALL = /(_decorateMetadata\d*\("design:\w+", \[?)([^)\]]*)/g;

const PRIMITIVE = /^\s*(String|Number|Boolean|BigInt|Symbol|Array)\s*$/;

/** Takes the types in `inlined`, which is the same file compiled with its aliases spelled out, where it knows better. */
export function withInlinedTypes(code: string, inlined: string): string {
  const known = [...inlined.matchAll(METADATA_CALL)].map(([, , types]) => types.split(','));
  if (known.length !== code.match(METADATA_CALL)?.length) return code;
  let call = 0;
  return code.replace(METADATA_CALL, (_match, start: string, list: string) => {
    const better = known[call++];
    const types = list.split(',').map((type, index) => {
      if (type.trim() === 'Object' && better[index]?.endsWith('Function'))
        return type.replace('Object', 'Function');
      const name = PRIMITIVE.exec(better[index] ?? '')?.[1];
      return name ? type.replace(/\S.*/, name) : type;
    });
    return start + types.join(',');
  });
}

/** Makes the metadata for imported values match tsc's when the code runs. */
export function correctMetadata(code: string, file: string): string {
  // In an import cycle, a class may be used as a type before it exists, and then even `typeof` throws.
  const guarded = code.replace(UNKNOWN_TYPE, '(() => { try { return $& } catch { return Object } })()');
  return wrapHelper(guarded, 'decorateMetadata', 'withDesignTypes', file);
}

/** Wraps Oxc's `decorateMetadata` helper. */
export function withDesignTypes(decorateMetadata: (key: string, type: unknown) => unknown) {
  return (key: string, type: unknown): unknown =>
    decorateMetadata(
      key,
      key === 'design:paramtypes' ? (type as unknown[]).map(designType) : designType(type),
    );
}

/** The constructor for the type that has the same name as this value: a class, an enum or an enum's member. */
function designType(value: unknown): unknown {
  if (value === undefined || typeof value === 'function') return value;
  const members = typeof value === 'object' ? enumValues(Object(value)) : [value];
  if (members.every((member) => typeof member === 'number')) return Number;
  return members.every((member) => typeof member === 'string') ? String : Object;
}

/** A numeric enum also maps each number back to its name. Those entries are left out. */
function enumValues(object: Record<string, unknown>): unknown[] {
  return Object.entries(object)
    .filter(([key, value]) => !(typeof value === 'string' && object[value] === Number(key)))
    .map(([, value]) => value);
}
