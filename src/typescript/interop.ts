export type Namespace = Record<string, unknown>;

/** The export under which Node keeps a CommonJS module's `module.exports`. */
export const MODULE_EXPORTS = 'module.exports';

/** The rule of TypeScript's `esModuleInterop`: the whole, unless it was compiled from an ES module. */
function defaultOf(exports: unknown): unknown {
  const object = Object(exports);
  return object.__esModule && 'default' in object ? object.default : exports;
}

/** `module.exports` as a namespace. That of a function can be called, and that of an array is one. */
function namespaceOf(exports: unknown): Namespace {
  const object = Object(exports);
  const namespace =
    typeof exports === 'function' ? exports.bind(undefined) : Array.isArray(exports) ? [] : {};
  // With a `then`, it could not be the value of an `import()`.
  if (typeof object.then !== 'function') Object.setPrototypeOf(namespace, object);
  for (const [name, property] of Object.entries(Object.getOwnPropertyDescriptors(object))) {
    if (property.enumerable) Object.defineProperty(namespace, name, { ...property, configurable: true });
  }
  return Object.defineProperty(namespace, 'default', { value: defaultOf(exports), configurable: true });
}

/** One namespace with the exports of an ES module, still live, and after them those of CommonJS modules. */
export function merge(module: Namespace, commonJs: unknown[]): Namespace {
  const names = Object.keys(module).filter((name) => name !== MODULE_EXPORTS);
  const merged = MODULE_EXPORTS in module ? namespaceOf(module[MODULE_EXPORTS]) : {};
  const forward = (from: Namespace, name: string): void => {
    Object.defineProperty(merged, name, { get: () => from[name], enumerable: true, configurable: true });
  };
  for (const exports of commonJs.map(Object)) {
    for (const name of Object.keys(exports))
      if (name !== 'default' && !(name in merged)) forward(exports, name);
  }
  for (const name of names) forward(module, name);
  return merged;
}

/** The value of an import that Node could not link. For the name of a type, there is none. */
export function pick(module: Namespace, commonJs: unknown[], name: string): unknown {
  try {
    const own = module[MODULE_EXPORTS];
    if (name === 'default') return MODULE_EXPORTS in module ? defaultOf(own) : module;
    const owners = [own, ...commonJs, Object(own).default, module.default];
    const owner = owners.find((candidate) => candidate && name in Object(candidate)) as Namespace | undefined;
    const value = owner?.[name];
    return isMethod(name, value) ? value.bind(owner) : value;
  } catch (error) {
    // In a cycle of imports, the module has not run yet.
    if (error instanceof ReferenceError) return undefined;
    throw error;
  }
}

/** Whether it needs its object, as the `info` of `module.exports = new Logger()` does. */
function isMethod(name: string, value: unknown): value is () => unknown {
  if (typeof value !== 'function' || !/^[a-z]/.test(name) || Object.keys(value).length > 0) return false;
  const text = Function.prototype.toString.call(value);
  return /\bthis\b/.test(text) && !text.startsWith('class');
}
