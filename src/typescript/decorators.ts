import { createRequire } from 'node:module';
import { fileURLToPath } from 'node:url';

// The compiler knows only the decorators of `experimentalDecorators`. A standard one that is called in their way
// may do nothing and say nothing, so it is refused: by its type where it has one, and else by what it returns.

type Decorator = (...args: unknown[]) => unknown;

const REFUSAL =
  'only the decorators of `experimentalDecorators` run from source, so compile the worker first';

const seen: { standard?: string; decorated?: boolean } = {};

/** Checks a file that has no `experimentalDecorators`, and gives its code with the check of what they return. */
export function refuseStandardDecorators(
  file: string,
  source: string,
  code: string,
  isDecorated: boolean,
): string {
  if (/:\s*Class[A-Z]\w+DecoratorContext\b/.test(source)) seen.standard ??= file;
  seen.decorated ||= isDecorated;
  if (seen.standard && seen.decorated)
    throw new Error(`${seen.standard} has standard decorators: ${REFUSAL}`);
  if (!isDecorated) return code;
  const helper =
    /^(?:import (\w+) from |var (\w+) = require\()"@oxc-project\/runtime\/helpers\/decorate"\)?;$/m;
  return code.replace(helper, (_line, imported, required) =>
    imported
      ? `import { decorate as ${imported} } from ${JSON.stringify(import.meta.url)};`
      : `var ${required} = require(${JSON.stringify(fileURLToPath(import.meta.url))}).decorate;`,
  );
}

/** The compiler's own helper, but for a decorator of a member that returns a function, as only standard ones do. */
export function decorate(decorators: (Decorator | undefined)[], ...target: unknown[]): unknown {
  const [, member] = target;
  const checked = decorators.map(
    (decorator) =>
      decorator &&
      ((...args: unknown[]) => {
        const result = decorator(...args);
        if (member === undefined || typeof result !== 'function') return result;
        throw new Error(`\`${String(member)}\` has a standard decorator: ${REFUSAL}`);
      }),
  );
  return createRequire(import.meta.url)('@oxc-project/runtime/helpers/decorate')(checked, ...target);
}
