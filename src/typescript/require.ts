import Module, { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { link } from './link.js';
import { EXTENSIONS, resolveFile } from './resolve.js';
import { dependenciesOf, needsCompiling, sourceOf } from './source.js';
import { isInstalled } from './tsconfig.js';

/** The parts of the CommonJS loader that every compiler hooks, as Node 20 has no other way in. */
interface Loader {
  _resolveFilename(
    specifier: string,
    parent: { filename?: string | null } | undefined,
    ...rest: unknown[]
  ): string;
}
interface Compilable extends NodeJS.Module {
  _compile(code: string, file: string, format: string): void;
}

const require = createRequire(import.meta.url);

/** Lets `require` find and load what `import` can, and get the same instance of it. */
export function hookRequire(hooksAreSynchronous: boolean): void {
  const loader = Module as unknown as Loader;
  const resolveFilename = loader._resolveFilename;
  loader._resolveFilename = (specifier, parent, ...rest) => {
    try {
      return resolveFilename.call(Module, specifier, parent, ...rest);
    } catch (error) {
      const url = parent?.filename && resolveFile(specifier, parent.filename);
      if (!url) throw error;
      return fileURLToPath(url);
    }
  };

  const loadJavaScript = require.extensions['.js'];
  const load = (module: NodeJS.Module, file: string): void => {
    const source = needsCompiling(file) || !isInstalled(file) ? sourceOf(file) : undefined;
    if (!source?.isRewritten) return void loadJavaScript(module, file);
    // Hooks on another thread do not see the imports of a required ES module, but Node finds them once loaded.
    if (!hooksAreSynchronous) for (const url of dependenciesOf(source)) require(fileURLToPath(url));
    (module as Compilable)._compile(link(source), file, source.format);
  };
  for (const extension of EXTENSIONS) require.extensions[extension] = load;
}
