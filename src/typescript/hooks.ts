import type { LoadHook, ResolveHook } from 'node:module';
import { fileURLToPath } from 'node:url';
import { adapter, link } from './link.js';
import { resolveFile } from './resolve.js';
import { needsCompiling, sourceOf } from './source.js';
import { isInstalled, settingsOf } from './tsconfig.js';

// Node calls these on the worker's thread and wants values, or before 24 on another thread and takes promises.

const isRequire = ({ conditions }: { conditions?: string[] }): boolean =>
  [...(conditions ?? [])].includes('require');

/** Finds by TypeScript's rules what Node's do not. */
export const resolve: ResolveHook = (specifier, context, next) => {
  const recover = (error: unknown): ReturnType<ResolveHook> => {
    if (!context.parentURL?.startsWith('file:')) throw error;
    const parent = fileURLToPath(context.parentURL);
    const url = resolveFile(specifier, parent);
    if (url) return { url, shortCircuit: true };
    const { fault } = settingsOf(parent);
    if (fault) (error as Error).message += `, whose tsconfig.json cannot be read: ${fault}`;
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
  // What a package ships as `"type": "module"` is not even read.
  if (isInstalled(file) && context.format === 'module' && !needsCompiling(file)) return next(url, context);

  const source = sourceOf(file);
  if (!source.isRewritten && !isJson) return next(url, context);
  const code = source.format === 'module' ? link(source) : adapter(url, ['default']);
  return { format: 'module', source: code, shortCircuit: true };
};
