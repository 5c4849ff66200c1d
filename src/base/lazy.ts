import { createRequire } from 'node:module';

let installed: NodeJS.Require | undefined;

/**
 * The `require` of this package where it is installed. Threads start from its files, so a copy that a bundler has
 * put into a program needs them too.
 */
export function packageRequire(): NodeJS.Require {
  // A CommonJS bundle has no `import.meta`.
  const here = import.meta.url ?? __filename;
  try {
    installed ??= createRequire(createRequire(here).resolve('threadboard/package.json'));
    return installed;
  } catch (cause) {
    throw new Error(
      `threadboard is bundled into ${here}, but needs its own files at run time. ` +
        'Mark it as external (with esbuild, `--external:threadboard`), and install it where the bundle runs',
      { cause },
    );
  }
}

/**
 * Loads a dependency on first use, so that a program that never needs it starts sooner.
 * For an ES module, this throws while an `import()` of the same one is under way.
 */
export function lazy<Module>(name: string): () => Module {
  let module: Module | undefined;
  return () => {
    module ??= packageRequire()(name) as Module;
    return module;
  };
}
