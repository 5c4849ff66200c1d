/** The keys of an object, in order. Objects with the same keys are packed with the id of their shape instead. */
export class Shape {
  readonly keys: readonly string[];
  #blank: object | undefined;

  constructor(keys: readonly string[]) {
    this.keys = keys;
  }

  /** An object that has these keys as its own, so that even `__proto__` can be filled in by assignment. */
  createObject(): Record<string, unknown> {
    this.#blank ??= Object.fromEntries(this.keys.map((key) => [key, null]));
    return { ...this.#blank };
  }
}

/** An object with more keys than this is probably a dictionary, whose shape will not come again. */
const MAX_KEYS = 128;

/** A step in the tree of shapes, which branches at each key. */
class ShapeNode {
  id = -1;
  children: Map<string, ShapeNode> | undefined;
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
    node = node.children?.get(keys[at]) ?? addChild(node, keys[at]);
  if (!node) return -1;
  if (node.id === -1 && spend(100 + 8 * keys.length)) node.id = localShapes.push(new Shape(keys)) - 1;
  return node.id;
}

function addChild(node: ShapeNode, key: string): ShapeNode | undefined {
  if (!spend(100 + key.length)) return undefined;
  const child = new ShapeNode();
  node.children ??= new Map();
  node.children.set(key, child);
  return child;
}

function spend(bytes: number): boolean {
  if (bytes > bytesLeft) return false;
  bytesLeft -= bytes;
  return true;
}
