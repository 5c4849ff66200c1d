import { warn } from './warn.js';

// The helpers that generated code calls in the worker, to give imports the meaning that they have in tsc's output.

export type Namespace = Record<string, unknown>;

/** The export under which Node keeps a CommonJS module's `module.exports`. */
export const MODULE_EXPORTS = 'module.exports';

/** The rule of `esModuleInterop`: the default export is `module.exports`, unless that was compiled from an ES module. */
function ownerOfDefault(exports: unknown): Namespace {
  const object = Object(exports);
  return object.__esModule && 'default' in object ? object : { default: exports };
}

function forward(namespace: object, owner: Namespace, name: string, enumerable = true): void {
  Object.defineProperty(namespace, name, {
    get: () => owner[name],
    set: (value) => Reflect.set(owner, name, value),
    enumerable,
    configurable: true,
  });
}

/** `module.exports` as a live namespace. It can be called if that is a function, and is an array if that is one. */
function namespaceOf(exports: unknown): Namespace {
  const object = Object(exports);
  // A package may export its own `bind`, as lodash does.
  const callable = typeof exports === 'function' && Function.prototype.bind.call(exports, undefined);
  const namespace = callable || (Array.isArray(exports) ? [] : {});
  // A namespace that inherited `then` could not be the result of `import()`.
  if (typeof object.then !== 'function') Object.setPrototypeOf(namespace, object);
  for (const name of Object.keys(object)) forward(namespace, object, name);
  forward(namespace, ownerOfDefault(exports), 'default', Object.hasOwn(namespace, 'default'));
  return namespace;
}

/**
 * One live namespace for an ES module and the CommonJS modules that it re-exports with `export *`. `declared` are the
 * names of its ES exports, which win over starred ones. `reexports` has getters for those that come from CommonJS.
 */
export function mergeNamespace(
  module: Namespace,
  starred: unknown[] = [],
  declared: string[] = [],
  reexports: Namespace = {},
): Namespace {
  const merged = MODULE_EXPORTS in module ? namespaceOf(module[MODULE_EXPORTS]) : {};
  for (const name of Object.keys(module))
    if (name !== MODULE_EXPORTS) forward(merged, Object.hasOwn(reexports, name) ? reexports : module, name);
  for (const exports of starred.map(Object).reverse()) {
    for (const name of Object.keys(exports))
      if (name !== 'default' && !declared.includes(name)) forward(merged, exports, name);
  }
  return merged;
}

/** What to do when code uses an export that does not exist. */
interface MissingExport {
  /** The module's path, or its name if it is built in. */
  readonly module: string;
  /** Whether to throw. Otherwise there is one warning. */
  readonly isError: boolean;
}

/** An import that Node could not link. While `owner[name]` is still `exported`, the import's value is `value`. */
export class ImportBinding {
  owner: Namespace = {};
  exported: unknown = Symbol('not found');
  value: unknown;
  readonly #module: Namespace;
  readonly #starred: unknown[];
  readonly #name: string;
  #ifMissing: MissingExport | undefined;

  constructor(module: Namespace, starred: unknown[], name: string, ifMissing?: MissingExport) {
    this.#module = module;
    this.#starred = starred;
    this.#name = name;
    this.#ifMissing = ifMissing;
  }

  /** Looks the export up again, and returns its value. */
  refresh(isRequired = false): unknown {
    let owner: Namespace | undefined;
    try {
      owner = this.#findOwner();
      if (owner) this.exported = owner[this.#name];
    } catch (error) {
      // In an import cycle, the module has not run yet.
      if (error instanceof ReferenceError) return undefined;
      throw error;
    }
    if (!owner) return isRequired ? this.#reportMissing() : undefined;
    this.owner = owner;
    this.value = isMethod(this.#name, this.exported) ? withDefaultThis(this.exported, owner) : this.exported;
    return this.value;
  }

  #findOwner(): Namespace | undefined {
    const module = this.#module;
    const exports = module[MODULE_EXPORTS];
    if (this.#name === 'default')
      return MODULE_EXPORTS in module ? ownerOfDefault(exports) : { default: module };
    const owners = [exports, ...this.#starred, Object(exports).default, module.default];
    return owners.find((owner) => owner && this.#name in Object(owner)) as Namespace | undefined;
  }

  #reportMissing(): undefined {
    if (!this.#ifMissing) return;
    const message = `${this.#ifMissing.module} has no export named \`${this.#name}\``;
    if (this.#ifMissing.isError) throw new ReferenceError(message);
    this.#ifMissing = undefined;
    warn(`${message}, so the import is undefined. Check its spelling`);
  }
}

type Method = (...args: unknown[]) => unknown;

/** Whether an export may need its module as `this`, as `info` does after `module.exports = new Logger()`. */
function isMethod(name: string, value: unknown): value is Method {
  if (typeof value !== 'function' || name === 'default' || !/^[a-z]/.test(name)) return false;
  if (Object.keys(value).length > 0) return false;
  const text = Function.prototype.toString.call(value);
  return /\bthis\b/.test(text) && !text.startsWith('class');
}

const methodsByOwner = new WeakMap<object, Map<Method, Method>>();

/** The method, with `owner` as `this` in a call that has no `this` of its own. Every importer gets the same one. */
function withDefaultThis(method: Method, owner: object): Method {
  const methods = methodsByOwner.get(Object(owner)) ?? new Map<Method, Method>();
  methodsByOwner.set(Object(owner), methods);
  const wrapped =
    methods.get(method) ??
    new Proxy(method, {
      apply: (target, self, args) => Reflect.apply(target, self === undefined ? owner : self, args),
    });
  methods.set(method, wrapped);
  return wrapped;
}
