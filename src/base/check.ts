import { inspect } from 'node:util';

/** What an option must be: a description for the error message, and the test. */
export type Rule = readonly [description: string, accepts: (value: unknown) => boolean];

export type Rules<Options> = { [Name in keyof Options]?: Rule };

/** The longest delay that Node's timers accept, in ms: about 24 days. */
export const MAX_DELAY = 2 ** 31 - 1;

export const aString: Rule = ['a string', (value) => typeof value === 'string'];
export const aName: Rule = ['a non-empty string', (value) => typeof value === 'string' && value !== ''];
export const aBoolean: Rule = ['true or false', (value) => typeof value === 'boolean'];
export const aFunction: Rule = ['a function', (value) => typeof value === 'function'];
export const anObject: Rule = [
  'an object',
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
];
export const anything: Rule = ['anything', () => true];
export const aNumber: Rule = ['a finite number', Number.isFinite];
export const anIterable = objectWith('an iterable, such as an array', Symbol.iterator);
export const aStream = objectWith('a writable stream', 'write');
export const anyIterable: Rule = [
  'an iterable or async iterable, such as an array',
  either(anIterable, objectWith('', Symbol.asyncIterator))[1],
];

export function objectWith(description: string, method: PropertyKey): Rule {
  return [description, (value) => Object(value) === value && typeof Object(value)[method] === 'function'];
}

export function integerFrom(least: number): Rule {
  return [`an integer of at least ${least}`, (value) => Number.isInteger(value) && Number(value) >= least];
}

export function numberIn(least: number, most: number): Rule {
  return [
    `a number from ${least} to ${most}`,
    (value) => typeof value === 'number' && value >= least && value <= most,
  ];
}

export function oneOf(...choices: readonly unknown[]): Rule {
  const names = choices.map((choice) => inspect(choice));
  const description = names.length > 1 ? `one of ${names.join(', ')}` : names[0];
  return [description, (value) => choices.includes(value)];
}

export function either(first: Rule, second: Rule): Rule {
  return [`${first[0]} or ${second[0]}`, (value) => first[1](value) || second[1](value)];
}

export function arrayOf([description, accepts]: Rule): Rule {
  return [`an array with each entry ${description}`, (value) => Array.isArray(value) && value.every(accepts)];
}

/** Throws unless `value` follows the rule. */
export function check(name: string, value: unknown, [description, accepts]: Rule): void {
  if (accepts(value)) return;
  const text = inspect(value, { depth: 1, maxArrayLength: 8, maxStringLength: 80, breakLength: Infinity });
  // A Redis URL or connection options that were passed in the wrong place must not be printed.
  const received = /rediss?:\/\/|password:/i.test(text)
    ? 'a value that is not shown, as it may hold a password'
    : text;
  throw new TypeError(`Expected \`${name}\` to be ${description}, got ${received}`);
}

/**
 * Checks each option that has a value. An option without a rule is refused, because it may be misspelt. Errors put
 * `prefix` before the option's name.
 */
export function checkOptions<Options extends object>(
  options: Options,
  rules: Rules<Options>,
  prefix = '',
): void {
  check('options', options, anObject);
  for (const [name, value] of Object.entries(options)) {
    if (value === undefined || Object.hasOwn(rules, name)) continue;
    throw new TypeError(`Unknown option \`${prefix}${name}\`; there are ${Object.keys(rules).join(', ')}`);
  }
  for (const name in rules) {
    if (options[name] !== undefined) check(prefix + name, options[name], rules[name] as Rule);
  }
}
