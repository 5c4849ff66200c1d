import { describe, expect, test, vi } from 'vitest';
import { type StatusLoggerOptions, statusLogger } from '../../../src/index.js';
import { script } from '../../support/process.js';
import { emulatedBoard, inPty } from '../../support/terminal.js';

function emulatedLogger<Logger extends object>(logger: Logger | Logger[], options: StatusLoggerOptions = {}) {
  const { board, clock, screen } = emulatedBoard();
  const after = (ms: number) => {
    clock.advance(ms);
    return screen.lines();
  };
  return { log: statusLogger(logger, { board, ...options }), after, screen };
}

test('a status keeps its place and its start time', async () => {
  const { log, after, screen } = emulatedLogger({});
  log.status('x', 'Starting');
  await after(60_000);
  log.status('y', 'Other');
  log.status('x', 'Working');
  expect(await after(5000)).toEqual(['Working (1 minute, 5 seconds)', 'Other (5 seconds)']);
  expect(await screen.styles()).toEqual(['bold blue', 'bold blue']);
  log.statusEndAll();
  expect(await after(100)).toEqual([]);
});

test('the time stands before the first object, which shows as JSON', async () => {
  const { log, after } = emulatedLogger({}, { separator: '|' });
  log.status('x', 'a', 1, { b: 2 }, 'c');
  expect(await after(100)).toEqual(['a|1|(0 seconds)|{', '  "b": 2', '}|c']);
});

test('statusEnd hands the uncoloured final text to its callback', async () => {
  const { log, after } = emulatedLogger({});
  const callback = vi.fn();
  log.status('x', '\x1b[31mlast');
  log.status('y', 'old');
  await after(2000);
  log.statusEnd('x', callback);
  log.statusEnd('y', 'new', callback);
  log.statusEnd('unknown', callback);
  expect(callback.mock.calls).toEqual([['last (2 seconds)'], ['new (2 seconds)']]);
  expect(await after(100)).toEqual([]);
});

test.each([
  ['green', 'green'],
  [null, ''],
  ['', ''],
])('color %j gives the style %j, and a formatter the text', async (color, style) => {
  const { log, after, screen } = emulatedLogger(
    {},
    { color, formatter: ({ args, time }) => `${args} ${time}` },
  );
  log.status('x', 'a', 'b');
  expect(await after(300)).toEqual(['a,b 300']);
  expect(await screen.styles()).toEqual([style]);
});

test('an unknown colour is refused', () => {
  expect(() => statusLogger({}, { color: 'bold bleu' })).toThrow(
    "Expected `color` to be chalk styles separated by spaces, or null, got 'bold bleu'",
  );
});

test('statusWaitUntil and custom methods hide the statuses, and pass results and errors on', async () => {
  const { log, after } = emulatedLogger({});
  log.status('x', 'Working');
  await after(100);
  expect(await log.statusWaitUntil(after, 100)).toEqual([]);
  expect(await log.custom('look', after).look(100)).toEqual([]);
  expect(log.statusWaitUntil(Math.max, 1, 2)).toBe(2);
  expect(() => log.statusWaitUntil(JSON.parse, '{')).toThrow(SyntaxError);
  expect(await after(100)).toEqual(['Working (0 seconds)']);
});

test('members come from status methods, then custom ones, then the first logger that has them', async () => {
  class Logger {
    readonly #name = 'first';
    level = 'info';
    status = 'hidden';
    who() {
      return this.#name;
    }
    replaced() {
      return 'logger';
    }
  }
  const first = new Logger();
  const { log } = emulatedLogger(first);
  const extended = log.add({ who: () => 'second', extra: () => 'extra' }).custom('replaced', () => 'custom');
  expect(extended).toBe(log);
  expect([log.who(), extended.extra(), log.replaced(), log.level]).toEqual([
    'first',
    'extra',
    'custom',
    'info',
  ]);
  expect(log.status).toBeTypeOf('function');
  log.level = 'debug';
  expect(first.level).toBe('debug');
  expect(await log).toBe(log);
});

describe('in a real terminal', () => {
  const program = (logger: string, body: string) =>
    script(`
      import { createInterface } from 'node:readline/promises';
      import pino from 'pino';
      import { statusLogger } from 'threadboard';
      import winston from 'winston';
      const log = statusLogger(${logger}, { formatter: ({ args }) => args.join(' ') });
      process.on('SIGUSR2', async () => { ${body} });
      log.status('x', 'Working');
      setInterval(() => {}, 1e6);`);

  test.each([
    ['console', 'hello', 'done'],
    [
      'pino({ base: null, timestamp: false }, process.stdout)',
      '{"level":30,"msg":"hello"}',
      '{"level":30,"msg":"done"}',
    ],
    [
      'winston.createLogger({ format: winston.format.simple(), transports: new winston.transports.Console() })',
      'info: hello',
      'info: done',
    ],
  ])('%s logs above the statuses', async (logger, hello, done) => {
    const body = `log.info('hello'); log.status('y', 'Other'); log.statusEnd('x', 'done', log.info);`;
    const { pty, shows, showsOnly } = inPty(program(logger, body));
    await shows(/^Working/);
    pty.kill('SIGUSR2');
    await showsOnly([hello, done, 'Other']);
  });

  test.each(['log.statusWaitUntil(ask)', 'ask()'])(
    'a readline prompt through %s has the terminal to itself',
    async (call) => {
      const body = `
      const terminal = createInterface(process.stdin, process.stdout);
      const ask = () => terminal.question('Name? ');
      log.info('Hello', await ${call});`;
      const { pty, shows, showsOnly } = inPty(program('console', body));
      await shows(/^Working/);
      pty.kill('SIGUSR2');
      await shows(/^Name\?/);
      pty.write('Adx\x7fa');
      await showsOnly(['Name? Ada']);
      pty.write('\r');
      await showsOnly(['Name? Ada', 'Hello Ada', 'Working']);
    },
  );
});
