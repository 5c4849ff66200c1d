import { inspect } from 'node:util';
import { aFunction, aName, anObject, aString, check, checkOptions, type Rule } from '../../base/check.js';
import { now } from '../../base/clock.js';
import { type Board, useBoard, whileSuspended } from '../board/board.js';
import type { BoardOptions } from '../board/options.js';
import { textPanel } from '../board/panel.js';
import { styled } from '../board/theme.js';
import { chalk } from '../terminal/chalk.js';
import { wrap } from '../text/cells.js';
import { isError, reasonOf, toText } from '../text/describe.js';
import { stripAnsi } from '../text/escapes.js';
import { formatDuration } from '../text/time.js';

/** The options of {@link statusLogger}. */
export interface StatusLoggerOptions {
  /** chalk styles, separated by spaces. `null` or `''` turns colour off. @defaultValue `'bold blue'` */
  color?: string | null | undefined;
  /** The text between a status's arguments. @defaultValue `' '` */
  separator?: string | undefined;
  /** Draws a status from its arguments and the ms since it began. */
  formatter?: ((status: { args: unknown[]; time: number }) => string) | undefined;
  /** The board to draw on, or options for a new one. */
  board?: Board | BoardOptions | undefined;
}

/** What {@link statusLogger} adds to a logger. */
export interface StatusMethods {
  /** Adds or updates the status `name`, which keeps its place and start time. */
  status(name: string, ...args: unknown[]): void;
  /**
   * Removes the status `name`. If the last argument is a function, it is called with the final text, without colour.
   */
  statusEnd(name: string, ...args: [...unknown[], (text: string) => unknown]): void;
  statusEnd(name: string, ...args: unknown[]): void;
  /** Removes every status. */
  statusEndAll(): void;
  /** Hides the statuses until `action` returns, throws or settles. Returns its result. */
  statusWaitUntil<Args extends unknown[], Result>(action: (...args: Args) => Result, ...args: Args): Result;
  /** Adds a method that runs `action` with the statuses hidden. */
  custom<Name extends string, Action extends (...args: never[]) => unknown>(
    name: Name,
    action: Action,
  ): this & Record<Name, Action>;
  /** Adds loggers. Each member comes from the first logger that has it. */
  add<Logger extends object>(...loggers: Logger[]): this & Logger;
}

type Action = (...args: unknown[]) => unknown;

const styleNames = (color: string | null): string[] => color?.match(/\S+/g) ?? [];

function isStyle(name: string): boolean {
  const known = chalk();
  return !known || [...known.modifierNames, ...known.colorNames].some((style) => style === name);
}

const chalkStyles: Rule = [
  'chalk styles separated by spaces, or null',
  (color) => color === null || (typeof color === 'string' && styleNames(color).every(isStyle)),
];
const aLogger: Rule = ['a logger object', (logger) => Object(logger) === logger];

const isObject = (value: unknown): boolean => typeof value === 'object' && value !== null;

function show(value: unknown): string {
  if (!isObject(value) || isError(value)) return String(value);
  try {
    return JSON.stringify(value, undefined, 2) ?? inspect(value);
  } catch {
    return inspect(value);
  }
}

function formatStatus(args: unknown[], time: number, separator: string): string {
  const firstObject = args.findIndex(isObject);
  const timeAt = firstObject === -1 ? args.length : firstObject;
  return args
    .map(show)
    .toSpliced(timeAt, 0, `(${formatDuration(time)})`)
    .join(separator);
}

/** Wraps any logger, adding named statuses that stay below its output and count their time. */
export function statusLogger<Logger extends object = Console>(
  loggers: Logger | Logger[] = console as Logger,
  options: StatusLoggerOptions = {},
): Logger & StatusMethods {
  checkOptions(options, { color: chalkStyles, separator: aString, formatter: aFunction, board: anObject });
  const { color = 'bold blue', separator = ' ' } = options;
  const statuses = new Map<string, { args: unknown[]; startedAt: number }>();
  const targets: object[] = [];
  const customs = new Map<PropertyKey, Action>();
  let { formatter } = options;

  const textOf = (args: unknown[], startedAt: number): string => {
    const time = now() - startedAt;
    try {
      if (formatter) return toText(formatter({ args, time: Math.floor(time) }));
    } catch (error) {
      if (display.isEarlyFrame()) return '';
      formatter = undefined;
      display.log(`threadboard: \`formatter\` threw, so the default takes over: ${reasonOf(error)}`);
    }
    return formatStatus(args, time, separator);
  };

  const methods = {
    status(name: string, ...args: unknown[]): void {
      const earlier = statuses.get(name);
      statuses.set(name, { args, startedAt: earlier?.startedAt ?? now() });
      display.clock.drawEarly(earlier ? 'text' : 'row');
    },
    statusEnd(name: string, ...args: unknown[]): void {
      const status = statuses.get(name);
      statuses.delete(name);
      display.clock.drawEarly('row');
      if (!status || typeof args.at(-1) !== 'function') return;
      const callback = args.pop() as Action;
      callback(stripAnsi(textOf(args.length > 0 ? args : status.args, status.startedAt)));
    },
    statusEndAll(): void {
      statuses.clear();
      display.clock.drawEarly('row');
    },
    statusWaitUntil(action: Action, ...args: unknown[]): unknown {
      check('action', action, aFunction);
      return whileSuspended(display, () => action(...args));
    },
    custom(name: string, action: Action): unknown {
      check('name', name, aName);
      check('action', action, aFunction);
      customs.set(name, (...args) => methods.statusWaitUntil(action, ...args));
      return proxy;
    },
    add(...added: object[]): unknown {
      for (const logger of added) check('loggers', logger, aLogger);
      targets.push(...added);
      return proxy;
    },
  };

  const ownerOf = (key: PropertyKey): object | undefined => targets.find((logger) => key in logger);
  const proxy: object = new Proxy(methods, {
    get(_methods, key) {
      if (Object.hasOwn(methods, key)) return Reflect.get(methods, key);
      if (customs.has(key)) return customs.get(key);
      const owner = ownerOf(key);
      const member = owner && Reflect.get(owner, key);
      return typeof member === 'function' && key !== 'constructor' ? member.bind(owner) : member;
    },
    set: (_methods, key, value) => Reflect.set(ownerOf(key) ?? targets[0] ?? methods, key, value),
    has: (_methods, key) => Object.hasOwn(methods, key) || customs.has(key) || ownerOf(key) !== undefined,
  });

  methods.add(...(Array.isArray(loggers) ? loggers : [loggers]));
  const { display } = useBoard(options.board);
  display.addPanel(
    textPanel((columns) =>
      [...statuses.values()]
        .flatMap(({ args, startedAt }) => wrap(textOf(args, startedAt), columns))
        .map((row) => styled(row, ...styleNames(color))),
    ),
  );
  return proxy as Logger & StatusMethods;
}
