import Module, { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';
import { link } from './link.js';
import { EXTENSIONS, resolveFile } from './resolve.js';
import { dependenciesOf, needsCompiling, sourceOf } from './source.js';
import { isInstalled, settingsOf } from './tsconfig.js';

/** The private parts of the CommonJS loader that compilers patch, because Node 20 has no hooks for `require`. */
interface CommonJsLoader {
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

/** Lets `require` find and load what `import` can, and share one instance of each module with it. */
export function hookRequire(hooksAreSynchronous: boolean): void {
  const loader = Module as unknown as CommonJsLoader;
  const resolveFilename = loader._resolveFilename;
  loader._resolveFilename = (specifier, parent, ...rest) => {
    const importer = parent?.filename;
    const resolveSource = (): string | undefined => {
      const url = importer && resolveFile(specifier, importer, ['require', 'import']);
      return url ? fileURLToPath(url) : undefined;
    };
    // Node does not know the `customConditions` of tsconfig.json, and would pick another file.
    const hasConditions =
      importer && needsCompiling(importer) && settingsOf(importer).options.customConditions;
    try {
      return (hasConditions && resolveSource()) || resolveFilename.call(Module, specifier, parent, ...rest);
    } catch (error) {
      const file = resolveSource();
      if (!file) throw error;
      return file;
    }
  };

  const loadJavaScript = require.extensions['.js'];
  const load = (module: NodeJS.Module, file: string): void => {
    const source = needsCompiling(file) || !isInstalled(file) ? sourceOf(file) : undefined;
    if (!source?.isRewritten) return void loadJavaScript(module, file);
    // Hooks on another thread do not see the imports of a required ES module, so those imports are loaded first.
    if (!hooksAreSynchronous) for (const url of dependenciesOf(source)) require(fileURLToPath(url));
    (module as Compilable)._compile(link(source), file, source.format);
  };
  for (const extension of EXTENSIONS) require.extensions[extension] = load;
}
