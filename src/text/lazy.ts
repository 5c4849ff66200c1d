import { createRequire } from 'node:module';

/** Loads a dependency on first use, so that a program that never needs it starts sooner. */
export function lazy<Module>(name: string): () => Module {
  let module: Module | undefined;
  return () => {
    module ??= createRequire(import.meta.url)(name) as Module;
    return module;
  };
}
