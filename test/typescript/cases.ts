import { tsconfig } from './support.js';

/** A project whose first file is the worker, and what that gives for the item 2. */
export type Case = [name: string, files: Record<string, string>, result: unknown];

const COUNTER = 'export let count: number = 0; export function bump() { count++ }';

/** Workers that would be the same in any runner of TypeScript. */
export const LANGUAGE: Case[] = [
  [
    'live bindings, also through a barrel and a namespace',
    {
      'w.ts': `import { count, bump } from './counter.js'; import { count as again } from './lib'; import * as all from './lib';
        export default () => { bump(); bump(); return [count, again, all.count] }`,
      'counter.ts': COUNTER,
      'lib/index.ts': `export * from '../counter'`,
    },
    [2, 2, 2],
  ],
  [
    'enums, namespaces, parameter properties and `using`',
    {
      'w.ts': `import { Size } from './size';
        enum Colour { Red, Green } namespace Units { export const metre = 'm' }
        class Box { constructor(private readonly side: number) {} get area() { return this.side ** 2 } }
        export default (n: number) => {
          let disposed = false;
          { using _ = { [Symbol.dispose]() { disposed = true } }; }
          return [Colour[1], Size.Large, Units.metre, new Box(<number>n).area, disposed] satisfies unknown[];
        }`,
      'size.ts': 'export const enum Size { Small = 1, Large = Small << 3 }',
    },
    ['Green', 8, 'm', 4, true],
  ],
  [
    'paths and baseUrl, from a tsconfig.json that extends another',
    {
      'src/w.ts': `import { a } from '@/a'; import { b } from 'src/b.js'; export default () => [a, b, require('@/a').a]`,
      'src/a.ts': 'export const a = 1',
      'src/b.ts': 'export const b = 2',
      'tsconfig.json': '{ "extends": "./base.json", /* a comment */ }',
      'base.json': tsconfig({ baseUrl: '.', paths: { '@/*': ['src/*'] } }),
    },
    [1, 2, 1],
  ],
  [
    'JSX with a factory',
    {
      'w.tsx': `const h = (tag: string, _: null, ...children: unknown[]) => [tag, ...children]; export default (n: number) => <b>{n}</b>`,
      'tsconfig.json': tsconfig({ jsx: 'react', jsxFactory: 'h' }),
    },
    ['b', 2],
  ],
  [
    'JSX with a runtime',
    {
      'w.ts': `import { bold } from './bold.js'; export default bold`,
      'bold.tsx': 'export const bold = (n: number) => <b>{n}</b>',
      'node_modules/ui/package.json': '{ "exports": { "./jsx-runtime": "./jsx.js" } }',
      'node_modules/ui/jsx.js': 'exports.jsx = (tag, props) => [tag, props.children]',
      'tsconfig.json': tsconfig({ jsx: 'react-jsx', jsxImportSource: 'ui' }),
    },
    ['b', 2],
  ],
  [
    'default imports from CommonJS',
    {
      'w.ts': `import plain from 'plain'; import compiled, { extra } from 'compiled'; export default () => [plain(), compiled(), extra]`,
      'node_modules/plain/index.js': 'module.exports = () => 1',
      'node_modules/compiled/index.js':
        'exports.__esModule = true; exports.default = () => 2; exports.extra = 3',
    },
    [1, 2, 3],
  ],
  [
    'await at the top, and a package that is only an ES module',
    {
      'w.ts': `import { late } from 'modern'; const one: number = await Promise.resolve(1); export default () => [one, late]`,
      'node_modules/modern/package.json': '{ "type": "module", "exports": { "import": "./index.js" } }',
      'node_modules/modern/index.js': 'export const late = await 2',
    },
    [1, 2],
  ],
  [
    'a cycle of imports',
    {
      'w.ts': `import { odd } from './odd'; export function even(n: number): boolean { return n === 0 || odd(n - 1) } export default even`,
      'odd.ts': `import { even } from './w'; export const odd = (n: number) => n !== 0 && even(n - 1)`,
    },
    true,
  ],
  [
    'class fields for an older target',
    {
      'w.ts': `class Box { area = this.side ** 2; constructor(public side: number) {} } export default (n: number) => new Box(n).area`,
      'tsconfig.json': tsconfig({ target: 'ES2020' }),
    },
    4,
  ],
  [
    '.mts',
    {
      'w.mts': `import { one } from './one.mjs'; export default () => one`,
      'one.mts': 'export const one: number = 1',
    },
    1,
  ],
  [
    '`export =` and `import = require`',
    {
      'w.cts': `import one = require('./one.cjs'); export = (n: number) => n + one`,
      'one.cts': 'export = 1',
    },
    3,
  ],
  [
    'a #! line, a byte-order mark and CRLF',
    { 'w.ts': '\uFEFF#!/usr/bin/env node\r\nexport default (n: number) => n\r\n' },
    2,
  ],
];

/** Workers that mix the module systems or bend a rule, as `tsc` and bundlers allow. */
export const HABITS: Case[] = [
  [
    '`require` and `__dirname` beside `import.meta` and await',
    {
      'w.ts': `import { basename } from 'path'; await 0;
        export default () => [require('./one').one, basename(__filename), __dirname === import.meta.dirname, basename(import.meta.url)]`,
      'one.ts': 'export const one: number = 1',
      'package.json': '{ "type": "module" }',
    },
    [1, 'w.ts', true, 'w.ts'],
  ],
  [
    'a `require` and a `__dirname` of its own',
    {
      'w.ts': `import { createRequire } from 'node:module'; const require = createRequire(import.meta.url), __dirname = 'mine';
        export default () => [require('./one.json'), __dirname]`,
      'one.json': '1',
    },
    [1, 'mine'],
  ],
  [
    '`module.exports` alone',
    { 'w.ts': `const { sep } = require('path').posix; module.exports = (n: number) => sep + n` },
    '/2',
  ],
  [
    '`module.exports` after `import`',
    { 'w.ts': `import { posix } from 'path'; module.exports = (n: number) => posix.sep + n` },
    '/2',
  ],
  [
    '`require.main`',
    { 'w.ts': `if (require.main === module) throw new Error('main'); export default (n: number) => n` },
    2,
  ],
  [
    'named imports that only running a CommonJS module shows',
    {
      'w.ts': `import { a, b as c } from 'computed'; import * as all from 'computed'; import { info } from './logger.cjs';
        export default () => [a, c, all.a, info(), [0].map(info)]`,
      'node_modules/computed/index.js': `for (const name of ['a', 'b']) exports[name] = name`,
      'logger.cjs': 'module.exports = new (class { level = 3; info() { return this.level } })()',
    },
    ['a', 'b', 'a', 3, [3]],
  ],
  [
    'types that are imported and exported as values',
    {
      'w.ts': `import { Shape, side } from './lib'; export { Shape } from './shape'; export { PathLike } from 'fs';
        export default (): Shape => ({ side })`,
      'lib.ts': `export { Shape, side } from './shape'; import { Shape as Main } from './shape'; export default Main`,
      'shape.ts': 'export interface Shape { side: number } export const side = 1',
    },
    { side: 1 },
  ],
  [
    'JSON, with and without an attribute',
    {
      'w.ts': `import whole, { a } from './data.json'; import strict from './data.json' with { type: 'json' };
        import old from './data.json' assert { type: 'json' };
        export default async () => [whole.a, a, strict.a, old.a, (await import('./data.json')).a]`,
      'data.json': '{ "a": 1 }',
    },
    [1, 1, 1, 1, 1],
  ],
  [
    '`import()` of a computed name, and of CommonJS',
    {
      'w.ts': `export default async (n: number) => [(await import(\`./plugin-\${n}\`)).name, (await import('computed')).a]`,
      'plugin-2.ts': `export const name: string = 'two'`,
      'node_modules/computed/index.js': `for (const name of ['a']) exports[name] = name`,
    },
    ['two', 'a'],
  ],
  [
    'one instance of a module that is imported and required',
    {
      'w.ts': `import { seen } from './state'; import './legacy'; export default () => seen`,
      'legacy.ts': `require('./state').seen.push('legacy')`,
      'state.ts': 'export const seen: string[] = []',
    },
    ['legacy'],
  ],
  [
    'JavaScript that imports TypeScript',
    {
      'w.ts': `import { two } from './middle.js'; export default () => two`,
      'middle.js': `import { one } from './one'; export const two = one + 1`,
      'one.ts': 'export const one: number = 1',
    },
    2,
  ],
  [
    'a package of TypeScript, a deep import with no extension, and `imports`',
    {
      'w.ts': `import { a } from 'typed'; import b from 'deep/lib/b'; import { c } from '#c'; export default () => [a, b, c]`,
      'node_modules/typed/package.json': '{ "main": "index.ts" }',
      'node_modules/typed/index.ts': 'export const a: number = 1',
      'node_modules/deep/package.json': '{}',
      'node_modules/deep/lib/b.js': 'module.exports = 2',
      'package.json': '{ "imports": { "#c": "./c.ts" } }',
      'c.ts': 'export const c: number = 3',
    },
    [1, 2, 3],
  ],
  [
    'experimental decorators with no tsconfig.json',
    {
      'w.ts': `const seen: unknown[] = []; const note = (_: object, name: string, at?: unknown) => { seen.push([name, typeof at]) };
        class Service { @note run(@note n: number) {} } export default () => seen`,
    },
    [
      ['run', 'number'],
      ['run', 'object'],
    ],
  ],
  [
    'a tsconfig.json that extends what is not installed',
    { 'w.ts': 'export default (n: number) => n', 'tsconfig.json': '{ "extends": "@absent/tsconfig" }' },
    2,
  ],
];
