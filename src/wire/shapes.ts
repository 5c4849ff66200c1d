/** What an object's builder needs of the unpacker. */
export interface PropertySource {
  /** Gives the object its number, before any of its properties can refer to it. */
  remember<Value>(object: Value): Value;
  nextValue(): unknown;
}

/** The keys of an object, in order. Objects with the same keys are packed with the id of their shape instead. */
export class Shape {
  readonly keys: readonly string[];
  /** An object that has these keys, each with the value `null`. */
  #blank: object | undefined;

  constructor(keys: readonly string[]) {
    this.keys = keys;
  }

  /** Reads an object of this shape. */
  build(source: PropertySource): object {
    this.#blank ??= Object.fromEntries(this.keys.map((key) => [key, null]));
    // The copy has each key as its own already, so that assigning to `__proto__` sets no prototype.
    const object: Record<string, unknown> = source.remember({ ...this.#blank });
    for (const key of this.keys) object[key] = source.nextValue();
    return object;
  }
}

/** Creates a property. Assignment would not for `__proto__`, or for `toString` under frozen intrinsics. */
export function setProperty(object: object, key: string, value: unknown): void {
  if (key in object)
    Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
  else (object as Record<string, unknown>)[key] = value;
}

/** An object with more keys than this is probably a dictionary, whose shape will not come again. */
const MAX_KEYS = 128;

/** A step in the tree of shapes, which branches at each key. */
class ShapeNode {
  id = -1;
  children: Map<string, ShapeNode> | undefined;
  /** The branch that was taken last. Comparing one key is faster than a lookup. */
  lastKey: string | undefined;
  lastChild: ShapeNode | undefined;
}

/** Every shape that this thread has packed, by id. It only grows, so a packed value stays valid for any channel. */
export const localShapes: Shape[] = [];

const root = new ShapeNode();
/** Roughly the memory that shapes may still take. After that, objects of new shapes are packed with their keys. */
let bytesLeft = 1024 * 1024;

/** The id of the shape with these keys, or -1 if it gets none. */
export function shapeIdOf(keys: readonly string[]): number {
  if (keys.length > MAX_KEYS) return -1;
  let node: ShapeNode | undefined = root;
  for (let at = 0; node && at < keys.length; at++)
    node = node.lastKey === keys[at] ? node.lastChild : childOf(node, keys[at]);
  if (!node) return -1;
  if (node.id === -1 && spend(100 + 8 * keys.length)) node.id = localShapes.push(new Shape(keys)) - 1;
  return node.id;
}

function childOf(node: ShapeNode, key: string): ShapeNode | undefined {
  let child = node.children?.get(key);
  if (!child) {
    if (!spend(100 + key.length)) return undefined;
    child = new ShapeNode();
    node.children ??= new Map();
    node.children.set(key, child);
  }
  node.lastKey = key;
  node.lastChild = child;
  return child;
}

function spend(bytes: number): boolean {
  if (bytes > bytesLeft) return false;
  bytesLeft -= bytes;
  return true;
}
