import { wrapHelper } from './helpers.js';
import { warn } from './warn.js';

// Oxc compiles only the legacy decorators of `experimentalDecorators`. Without that option, tsc compiles standard ones.
// A standard decorator that is called the legacy way may silently do nothing. So a decorator that is clearly standard
// is refused, and any other runs with a warning.

type Decorator = (...args: unknown[]) => unknown;
type Decorate = (decorators: (Decorator | undefined)[], ...target: unknown[]) => unknown;

const REFUSAL =
  'only the decorators of `experimentalDecorators` run from source, so compile the worker first';

const CONTEXT_MEMBER = '(?:kind|name|static|private|access|metadata|addInitializer)\\b';

/** A decorator may be declared in one file and used in another, so these cover all files so far. */
let fileWithContextType: string | undefined;
let hasDecorators = false;

/** Checks a file that is compiled without `experimentalDecorators`, and adds checks that run with its decorators. */
export function checkDecorators(file: string, source: string, code: string, isDecorated: boolean): string {
  if (/:\s*Class[A-Z]\w+DecoratorContext\b/.test(source)) fileWithContextType ??= file;
  hasDecorators ||= isDecorated;
  if (fileWithContextType && hasDecorators)
    throw new Error(`${fileWithContextType} has standard decorators: ${REFUSAL}`);
  return isDecorated ? wrapHelper(code, 'decorate', 'decorateWithChecks', file) : code;
}

/** Whether a function reads a context from its second parameter. A legacy decorator gets a member's name there. */
function readsContext(decorator: Decorator): boolean {
  const text = Function.prototype.toString.call(decorator);
  const [, name, pattern] = /^[^(=]*\(\s*\w+\s*,\s*(?:(\w+)|(\{[^}]*\}))\s*\)/.exec(text) ?? [];
  if (pattern) return new RegExp(`\\b${CONTEXT_MEMBER}`).test(pattern);
  return name !== undefined && new RegExp(`(?<![\\w.])${name}\\??\\.${CONTEXT_MEMBER}`).test(text);
}

let hasWarned = false;

/** Wraps Oxc's `decorate` helper for one file. */
export function decorateWithChecks(decorate: Decorate, file: string): Decorate {
  return (decorators, ...target) => {
    const [decorated, member] = target;
    const refuse = (): never => {
      const name = String(member ?? Object(decorated).name);
      throw new Error(`\`${name}\` has a standard decorator: ${REFUSAL}`);
    };
    const check = (decorator: Decorator, args: unknown[]): unknown => {
      if (readsContext(decorator)) refuse();
      const result = decorator(...args);
      // Only a standard decorator replaces a member by returning a function.
      return member !== undefined && typeof result === 'function' ? refuse() : result;
    };
    const checked = decorators.map((it) => it && ((...args: unknown[]) => check(it, args)));
    const result = decorate(checked, ...target);
    if (!hasWarned) {
      warn(
        `the decorators in ${file} run as legacy decorators, but tsc would compile them as standard ones. ` +
          'Set `experimentalDecorators` in tsconfig.json if they are legacy ones, or else compile the worker first',
      );
    }
    hasWarned = true;
    return result;
  };
}
