import { isAbsolute, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { toPath } from '../base/frames.js';
import type { Bundler } from '../wire/load-options.js';
import type { CallStack } from './call-site.js';
import { SourceText } from './source-text.js';

// Some bundlers leave the source's location in `import.meta`, although the code that runs is in another file or in none.

/** Tools that run modules with a loader of their own, and the files by which a stack shows that loader. */
const LOADERS: [Bundler, RegExp][] = [
  ['Next.js', /[\\/](\.next|node_modules[\\/]next)[\\/]/],
  ['Vite', /[\\/]node_modules[\\/]vite[\\/]/],
];

/** The file that a worker loads to repeat a call of `defineWorker`. `location` is what that call names as its file. */
export function originOf(
  location: string | undefined,
  stack: CallStack,
): { file: string; bundler?: Bundler | undefined } {
  const running = stack.generated.map(({ file }) => file).filter(isAbsolute);
  const loader = LOADERS.find(([, pattern]) => running.some((path) => pattern.test(path)))?.[0];
  // Other bundlers leave `import.meta` empty.
  if (location === undefined) return { file: resolve(running[0] ?? ''), bundler: loader };

  const file = resolve(toPath(location));
  if (running.length === 0 || running.includes(file)) return { file };
  if (loader) return { file, bundler: loader };
  // webpack writes the source's URL into the bundle.
  const isInlined = new SourceText(running[0]).text.includes(pathToFileURL(file).href);
  return isInlined ? { file: running[0], bundler: 'webpack' } : { file };
}

const UNBUNDLED_WORKER =
  'Export the function from a file that the program does not import, and pass its path as the worker, such as ' +
  "`path.join(process.cwd(), 'workers/resize.mjs')`";

/** Why a worker cannot find a definition that a bundler has built, and what to do instead. */
export const ADVICE: Record<Bundler, string> = {
  webpack:
    'In a webpack bundle, the call must run when its output file is loaded. Import its module statically, keep it in ' +
    "the entry's chunk, and keep the call outside any function and outside `if (isMain)`",
  'Next.js':
    `Next.js runs this module with its own loader, which a worker does not have. ${UNBUNDLED_WORKER}. ` +
    "With `output: 'standalone'`, list that file and what it imports in `outputFileTracingIncludes`",
  Vite: `Vite runs this module with its own loader, which a worker does not have. ${UNBUNDLED_WORKER}`,
};
