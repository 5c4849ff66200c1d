import { createRequire } from 'node:module';

/**
 * Loads a dependency on first use, so that a program that never needs it starts sooner.
 * For an ES module, this throws while an `import()` of the same one is under way.
 */
export function lazy<Module>(name: string): () => Module {
  let module: Module | undefined;
  return () => {
    module ??= createRequire(import.meta.url)(name) as Module;
    return module;
  };
}
