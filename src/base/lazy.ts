import Module from 'node:module';

// webpack would replace the calls of a `createRequire` that is imported by name.
const { createRequire } = Module;

let installed: NodeJS.Require | undefined;

/**
 * The `require` of this package where it is installed. Threads start from its files, so a copy that a bundler has
 * put into a program needs them too.
 */
export function packageRequire(): NodeJS.Require {
  // In a bundle, `import.meta.url` may be missing, or be a path on the machine that built it.
  installed ??=
    findPackage(() => import.meta.url) ?? findPackage(() => __filename) ?? findPackage(() => process.argv[1]);
  if (installed) return installed;
  throw new Error(
    'threadboard is bundled into this program, but needs its own files at run time. Mark it as external (with ' +
      "esbuild, `--external:threadboard`), and install it where the bundle runs. webpack's option for that is " +
      "`externals`, and Next.js's is `serverExternalPackages`",
  );
}

// File tracers, which choose the files to deploy, cannot see what `packageRequire` loads. They do follow this import,
// which never runs, to a list of those files. The build writes the list, and package.json gives bundlers an empty one.
packageRequire.forTracers = () => import('#traced' as string);

/** `from` may throw, because only some kinds of module have `__filename`, and webpack answers `typeof` for it wrongly. */
function findPackage(from: () => string): NodeJS.Require | undefined {
  try {
    return createRequire(createRequire(from()).resolve('threadboard/package.json'));
  } catch {
    return undefined;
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
