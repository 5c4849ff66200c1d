import type { LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { adapter } from './adapter.js';
import { link } from './link.js';
import { resolveFile } from './resolve.js';
import { needsCompiling, sourceOf } from './source.js';
import { isInstalled, settingsOf } from './tsconfig.js';

// Node 24 calls these hooks synchronously on the worker's thread. Older versions call them on a thread of their own,
// where `next` returns a promise.

const isRequire = ({ conditions }: { conditions?: string[] }): boolean =>
  [...(conditions ?? [])].includes('require');

/** Tries Node's rules first, and TypeScript's looser ones if those fail. */
export const resolve: ResolveHook = (specifier, context, next) => {
  const recover = (error: unknown): ReturnType<ResolveHook> => {
    if (!context.parentURL?.startsWith('file:')) throw error;
    const parent = fileURLToPath(context.parentURL);
    const url = resolveFile(specifier, parent);
    if (url) return { url, shortCircuit: true };
    const { readError } = settingsOf(parent);
    if (readError) (error as Error).message += `, whose tsconfig.json cannot be read: ${readError}`;
    throw error;
  };
  try {
    const resolved = next(specifier, context);
    return resolved instanceof Promise ? resolved.catch(recover) : resolved;
  } catch (error) {
    return recover(error);
  }
};

export const load: LoadHook = (url, context, next) => {
  if (!url.startsWith('file:') || isRequire(context) || context.importAttributes?.type)
    return next(url, context);
  const file = fileURLToPath(url);
  const isJson = file.endsWith('.json');
  // The ES modules of installed packages need no change, so they are not even read.
  if (isInstalled(file) && context.format === 'module' && !needsCompiling(file)) return next(url, context);

  const source = sourceOf(file);
  if (!source.isRewritten && !isJson) return next(url, context);
  const code = source.format === 'module' ? link(source) : adapter(url, ['default']);
  return { format: 'module', source: code, shortCircuit: true };
};
